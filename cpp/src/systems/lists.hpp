// The containers of a system and of its state.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <numeric>
#include <span>
#include <vector>

namespace mttdl::systems {

using Id = std::uint32_t;
inline constexpr Id no_id = std::numeric_limits<Id>::max();

// Lists of different lengths in one array.
template <class Item>
struct Ragged {
  std::vector<Item> items;
  std::vector<std::size_t> starts{0};

  [[nodiscard]] std::span<const Item> operator[](std::size_t row) const {
    return {items.data() + starts[row], items.data() + starts[row + 1]};
  }
};

// Builds lists by row. `for_each_pair` is called twice, and gives each (row, item) to its argument.
template <class Item, class ForEachPair>
Ragged<Item> collect(std::size_t rows, ForEachPair for_each_pair) {
  Ragged<Item> lists;
  lists.starts.assign(rows + 1, 0);
  for_each_pair([&](Id row, const Item& /*item*/) { ++lists.starts[row + 1]; });
  std::partial_sum(lists.starts.begin(), lists.starts.end(), lists.starts.begin());
  lists.items.resize(lists.starts.back());
  std::vector<std::size_t> next = lists.starts;
  for_each_pair([&](Id row, const Item& item) { lists.items[next[row]++] = item; });
  return lists;
}

// The sparse set of Briggs and Torczon (1993), with values. Clearing or copying it costs nothing
// for the keys that it does not hold. Copies share one index, so only the one that was assigned to
// last may be used.
template <class Value>
class SparseMap {
 public:
  explicit SparseMap(std::size_t keys)
      : owner_(std::make_shared<std::vector<Id>>(keys)), index_(owner_->data()) {}
  SparseMap(const SparseMap&) = default;
  SparseMap& operator=(const SparseMap& other) {
    if (this == &other) return *this;
    owner_ = other.owner_;
    index_ = other.index_;
    entries_ = other.entries_;
    for (Id slot = 0; slot < entries_.size(); ++slot) index_[entries_[slot].key] = slot;
    return *this;
  }

  void clear() { entries_.clear(); }
  [[nodiscard]] std::size_t size() const { return entries_.size(); }

  [[nodiscard]] const Value* find(Id key) const {
    const Id slot = index_[key];
    return slot < entries_.size() && entries_[slot].key == key ? &entries_[slot].value : nullptr;
  }

  // Adds the key if it is new. Its slot stays the same until the map is cleared.
  Id slot_of(Id key) {
    if (find(key) == nullptr) {
      index_[key] = static_cast<Id>(entries_.size());
      entries_.push_back({key, {}});
    }
    return index_[key];
  }

  Value& operator[](Id key) { return in_slot(slot_of(key)); }
  Value& in_slot(Id slot) { return entries_[slot].value; }
  [[nodiscard]] Id key_in(Id slot) const { return entries_[slot].key; }

 private:
  struct Entry {
    Id key;
    Value value;
  };

  std::shared_ptr<std::vector<Id>> owner_;
  Id* index_;
  std::vector<Entry> entries_;
};

}  // namespace mttdl::systems
