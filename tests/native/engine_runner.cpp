// Runs one batch through the driver and an engine with no Python, for a cross-built core.
//
// Usage: engine_runner KERNEL FORM VARIANT REPAIR STATES POINTS INPUTS VECTOR_INPUTS [LENGTH...]
// with a LENGTH for each vector output. The operands come on standard input as doubles, one after
// another; the status and then the outputs go to standard output in the same way.
#include <cstdio>
#include <deque>
#include <string>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "batch/driver.hpp"
#include "dispatch/dispatch.hpp"

namespace {

using mttdl::Index;

class Storage {
 public:
  explicit Storage(Index points) : points_(points) {}

  // A length of -1 makes one number a point.
  mttdl::Array add(Index length) {
    constexpr Index size = sizeof(double);
    auto& values = arrays.emplace_back(static_cast<std::size_t>(points_ * std::abs(length)));
    auto* data = reinterpret_cast<std::byte*>(values.data());
    const auto type = mttdl::ElementType::of('f', size, false);
    if (length < 0) return {data, type, {points_}, {size}};
    return {data, type, {points_, length}, {length * size, size}};
  }

  std::deque<std::vector<double>> arrays;

 private:
  Index points_;
};

void run(const std::vector<std::string>& words) {
  const auto number = [&](std::size_t k) { return std::stoi(words.at(k)); };
  const auto& engine = mttdl::load_engine(std::filesystem::path(words[0]).parent_path(),
                                          mttdl::supported_instruction_sets().back());
  const auto& kernel = mttdl::find_kernel(engine, words.at(1));
  mttdl::Batch batch;
  batch.options = {static_cast<mttdl::Repair>(number(4)), static_cast<mttdl::Form>(number(2)),
                   number(3), static_cast<std::size_t>(number(5))};
  batch.shape = {number(6)};
  batch.threads = 2;

  Storage in(number(6));
  Storage out(number(6));
  for (int k = 0; k < number(7); ++k) batch.inputs.push_back(in.add(-1));
  for (int k = 0; k < number(8); ++k) batch.vector_inputs.push_back(in.add(number(5)));
  for (std::size_t k = 0; k < kernel.outputs; ++k) batch.outputs.push_back(out.add(-1));
  for (std::size_t k = 9; k < words.size(); ++k) batch.vector_outputs.push_back(out.add(number(k)));

  for (auto& values : in.arrays) {
    if (std::fread(values.data(), sizeof(double), values.size(), stdin) != values.size()) {
      throw std::runtime_error("the input is too short");
    }
  }
  const double status = mttdl::run_batch(engine, kernel, batch, {});
  std::fwrite(&status, sizeof(double), 1, stdout);
  for (auto& values : out.arrays) std::fwrite(values.data(), sizeof(double), values.size(), stdout);
}

}  // namespace

int main(int count, char** words) try {
#ifdef _WIN32
  _setmode(_fileno(stdin), _O_BINARY);
  _setmode(_fileno(stdout), _O_BINARY);
#endif
  run({words, words + count});
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
