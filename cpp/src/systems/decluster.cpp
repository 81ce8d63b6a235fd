#include "systems/decluster.hpp"

#include <numeric>
#include <utility>
#include <vector>

#include "batch/random.hpp"

namespace mttdl::systems {
namespace {

// A deck deals its items in a random order, and then again in the same order.
class Deck {
 public:
  explicit Deck(std::size_t size) : items_(size) { std::iota(items_.begin(), items_.end(), 0); }

  [[nodiscard]] std::size_t size() const { return items_.size(); }

  // Turns go 0, 1, 2, ..., and turn 0 shuffles anew.
  std::size_t deal(std::size_t turn, Random& random) {
    if (turn < size()) std::swap(items_[turn], items_[turn + random.below(size() - turn)]);
    return items_[turn % size()];
  }

 private:
  std::vector<std::size_t> items_;
};

}  // namespace

void decluster(const Hardware& hardware, std::size_t width, std::uint64_t seed,
               std::span<std::int32_t> disks, const Checkpoint& checkpoint) {
  const auto [rack_count, host_count, per_host] = hardware;
  Deck racks(rack_count);
  std::vector<Deck> hosts_in;
  hosts_in.reserve(rack_count);
  for (std::size_t rack = 0; rack < rack_count; ++rack) {
    hosts_in.emplace_back((host_count - rack + rack_count - 1) / rack_count);
  }
  std::vector<Deck> disks_in(host_count, Deck(per_host));
  std::vector<std::size_t> hosts;
  Random random = Random::stream(seed, 0);
  for (std::size_t first = 0; first < disks.size(); first += width) {
    checkpoint();
    hosts.clear();
    for (std::size_t turn = 0; hosts.size() < width && hosts.size() < host_count; ++turn) {
      const std::size_t rack = racks.deal(turn, random);
      const std::size_t round = turn / rack_count;
      if (round < hosts_in[rack].size()) {
        hosts.push_back(hosts_in[rack].deal(round, random) * rack_count + rack);
      }
    }
    for (std::size_t shard = 0; shard < width; ++shard) {
      const std::size_t host = hosts[shard % hosts.size()];
      const std::size_t disk = host * per_host + disks_in[host].deal(shard / hosts.size(), random);
      disks[first + shard] = static_cast<std::int32_t>(disk);
    }
  }
}

}  // namespace mttdl::systems
