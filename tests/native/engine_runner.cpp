// Runs batches through the driver and an engine with no Python, for a cross-built core.
//
// A request on standard input is a line: KERNEL FORM VARIANT REPAIR STATES POINTS INPUTS
// VECTOR_INPUTS [LENGTH...], with a LENGTH for each vector output. The operands follow as doubles,
// one after another; the status and then the outputs go to standard output in the same way.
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

// Its words, or none at the end of the input.
std::vector<std::string> next_request() {
  std::vector<std::string> words(1);
  for (int letter = std::getchar(); letter != '\n'; letter = std::getchar()) {
    if (letter == EOF) return {};
    if (letter == ' ') {
      words.emplace_back();
    } else {
      words.back() += static_cast<char>(letter);
    }
  }
  return words;
}

void run(const mttdl::Engine& engine, const std::vector<std::string>& words) {
  const auto number = [&](std::size_t k) { return std::stoi(words.at(k)); };
  const auto& kernel = mttdl::find_kernel(engine, words.at(0));
  mttdl::Batch batch;
  batch.options = {static_cast<mttdl::Repair>(number(3)), static_cast<mttdl::Form>(number(1)),
                   number(2), static_cast<std::size_t>(number(4))};
  batch.shape = {number(5)};
  batch.threads = 2;

  Storage in(number(5));
  Storage out(number(5));
  for (int k = 0; k < number(6); ++k) batch.inputs.push_back(in.add(-1));
  for (int k = 0; k < number(7); ++k) batch.vector_inputs.push_back(in.add(number(4)));
  for (std::size_t k = 0; k < kernel.outputs; ++k) batch.outputs.push_back(out.add(-1));
  for (std::size_t k = 8; k < words.size(); ++k) batch.vector_outputs.push_back(out.add(number(k)));

  for (auto& values : in.arrays) {
    if (std::fread(values.data(), sizeof(double), values.size(), stdin) != values.size()) {
      throw std::runtime_error("the input is too short");
    }
  }
  const double status = mttdl::run_batch(engine, kernel, batch, {});
  std::fwrite(&status, sizeof(double), 1, stdout);
  for (auto& values : out.arrays) std::fwrite(values.data(), sizeof(double), values.size(), stdout);
  std::fflush(stdout);
}

}  // namespace

int main(int /*count*/, char** command) try {
#ifdef _WIN32
  _setmode(_fileno(stdin), _O_BINARY);
  _setmode(_fileno(stdout), _O_BINARY);
#endif
  const auto& engine = mttdl::load_engine(std::filesystem::path(command[0]).parent_path(),
                                          mttdl::supported_instruction_sets().back());
  for (auto words = next_request(); !words.empty(); words = next_request()) run(engine, words);
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
