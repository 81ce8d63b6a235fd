// The states that a group passes on its way to a loss, which depend on whole numbers only.
//
// A state counts the failures of each kind that have taken shards of the group. All orders of the
// same failures meet in one state, so the work grows as a power of the parity and not
// exponentially.
#pragma once

#include <algorithm>
#include <array>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <map>
#include <vector>

namespace mttdl::detail::declustered {

// What fails. Two sizes of burst stand for the whole distribution.
enum Source : std::uint8_t { disk, small_burst, large_burst, host, rack };
inline constexpr std::size_t source_count = 5;

// What a loss is attributed to: a read error, or else the last of these among its failures.
enum Cause : std::uint8_t { drive_failures, read_error, burst, host_loss, rack_loss };
inline constexpr std::size_t cause_count = 5;

inline constexpr int most_shards_of_a_burst = 4;
inline constexpr std::size_t most_kinds = 1 + 2 * most_shards_of_a_burst + 2 + 2;

// The shards that one failure may take from a group. It is empty for a source that is off.
struct ShardRange {
  int least = 1;
  int most = 0;

  auto operator<=>(const ShardRange&) const = default;
};

struct Shape {
  int parity = 0;
  bool has_read_errors = false;
  std::array<ShardRange, source_count> takes;

  auto operator<=>(const Shape&) const = default;
};

// A failure of a source that takes so many shards of the group.
struct Kind {
  Source source;
  int shards;
};

// How the failures so far leave the group less exposed to one more of some kind.
struct Step {
  int used;       // of the domains that could give this kind
  int scattered;  // shards that were taken without regard to those domains
  int next;       // the state that it leads to, or -1 for a loss
};

struct State {
  std::array<std::uint8_t, most_kinds> counts{};
  int kinds = 0;     // whose count is not zero
  int failures = 0;  // the sum of the counts
  int missing = 0;
  int hosts = 0;
  int racks = 0;
  int bursts = 0;
  int lone_disks = 0;    // failures within a host that took one shard
  int arrangements = 1;  // of its kinds among the lost hosts, times those among the lost racks
  Cause cause = drive_failures;
  std::size_t offset = 0;  // of its `failures + 1` numbers in the working space
  std::array<Step, most_kinds> steps{};

  [[nodiscard]] int disk_failures() const { return failures - hosts - racks; }
};

inline Cause cause_of(Source source) {
  constexpr std::array causes{drive_failures, burst, burst, host_loss, rack_loss};
  return causes[source];
}

class States {
 public:
  explicit States(const Shape& given) : shape(given), all(1) {
    for (std::size_t source = 0; source < source_count; ++source) {
      first_kinds[source] = kinds.size();
      for (int shards = shape.takes[source].least; shards <= shape.takes[source].most; ++shards) {
        kinds.push_back({static_cast<Source>(source), shards});
      }
    }
    first_kinds.back() = kinds.size();
    Indices indices;
    // NOLINTNEXTLINE(modernize-loop-convert): the list grows meanwhile.
    for (std::size_t index = 0; index < all.size(); ++index) {
      for (std::size_t kind = 0; kind < kinds.size(); ++kind) {
        Step step = step_from(all[index], kinds[kind]);
        step.next = find_or_add(after(all[index], kind), indices);
        all[index].steps[kind] = step;
      }
    }
  }

  Shape shape;
  std::vector<Kind> kinds;
  std::array<std::size_t, source_count + 1> first_kinds{};  // of each source, and one past the last
  std::vector<State> all;  // from the healthy one on, with each after those that lead to it
  std::size_t numbers = 0;

 private:
  using Indices = std::map<std::array<std::uint8_t, most_kinds>, int>;

  [[nodiscard]] State after(State state, std::size_t kind) const {
    const auto [source, shards] = kinds[kind];
    state.kinds += state.counts[kind]++ == 0 ? 1 : 0;
    ++state.failures;
    state.missing += shards;
    state.hosts += source == host ? 1 : 0;
    state.racks += source == rack ? 1 : 0;
    if (source >= host) {
      const int alike = source == host ? state.hosts : state.racks;
      state.arrangements = state.arrangements * alike / state.counts[kind];
    }
    state.bursts += cause_of(source) == burst ? 1 : 0;
    state.lone_disks += source < host && shards == 1 ? 1 : 0;
    state.cause = std::max(state.cause, cause_of(source));
    state.offset = numbers;
    return state;
  }

  int find_or_add(const State& state, Indices& indices) {
    if (state.missing > shape.parity) return -1;
    const auto [entry, is_new] = indices.try_emplace(state.counts, static_cast<int>(all.size()));
    if (is_new) {
      all.push_back(state);
      numbers += static_cast<std::size_t>(state.failures) + 1;
    }
    return entry->second;
  }

  [[nodiscard]] Step step_from(const State& state, const Kind& next) const {
    Step step{0, state.missing, -1};
    const bool is_domain = next.source >= host;
    if (is_domain ? shape.takes[next.source].most == 1 : next.shards == 1) return step;
    const bool are_racks_hosts =
        shape.takes[rack].most == std::max(shape.takes[host].most, shape.takes[small_burst].most);
    for (std::size_t kind = 0; kind < kinds.size(); ++kind) {
      const auto [source, shards] = kinds[kind];
      const bool is_in_one_host =
          shards > 1 && (are_racks_hosts || (source != rack && next.source != rack));
      if (!is_in_one_host && (!is_domain || source != next.source)) continue;
      step.scattered -= state.counts[kind] * shards;
      if (is_domain ? shards == next.shards : shards >= next.shards)
        step.used += state.counts[kind];
    }
    return step;
  }
};

}  // namespace mttdl::detail::declustered
