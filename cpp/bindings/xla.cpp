// A handler through which programs that JAX has compiled run any kernel, with no Python between.
//
// Its operands are the kernel's inputs and then the tables of its codes, if any, all of doubles.
// Its one attribute is the text "KERNEL FORM REPAIR THREADS RAISES".
#include <cfenv>
#include <sstream>

#include "batch/driver.hpp"
#include "bindings.hpp"
#include "dispatch/dispatch.hpp"
#include "xla_abi.hpp"

namespace py = pybind11;

namespace mttdl {
namespace {

// XLA's threads flush subnormal numbers to zero, and the kernels need them and their flags.
class DefaultArithmetic {
 public:
  DefaultArithmetic() {
    std::fegetenv(&saved_);
    std::fesetenv(FE_DFL_ENV);
  }
  ~DefaultArithmetic() { std::fesetenv(&saved_); }
  DefaultArithmetic(const DefaultArithmetic&) = delete;
  DefaultArithmetic& operator=(const DefaultArithmetic&) = delete;

 private:
  std::fenv_t saved_{};
};

std::vector<Array> arrays_of(const xla::Buffers& buffers) {
  std::vector<Array> arrays;
  for (const xla::Buffer* buffer :
       std::span(buffers.items, static_cast<std::size_t>(buffers.count))) {
    if (buffer->type != xla::float64) throw std::invalid_argument("every operand must be float64");
    const std::vector<Index> shape(buffer->extents, buffer->extents + buffer->rank);
    std::vector<Index> strides(shape.size());
    Index stride = sizeof(double);
    for (std::size_t axis = shape.size(); axis-- > 0; stride *= shape[axis]) strides[axis] = stride;
    arrays.push_back({static_cast<std::byte*>(buffer->data),
                      ElementType::of('f', sizeof(double), false), shape, strides});
  }
  return arrays;
}

[[noreturn]] void name_invalid_input(const Kernel& kernel, const Batch& batch) {
  const auto rules = kernel.parameters;
  std::size_t k = 0;
  while (k < rules.size() && !first_invalid(batch.inputs[k], rules[k], {})) ++k;
  // If each is valid by itself, one exceeds another.
  const Parameter& rule = rules[k < rules.size() ? k : std::size_t{group_input::failed}];
  throw std::invalid_argument(std::string(rule.name) + " must be " + rule.requirement);
}

void execute(const xla::Call& call) {
  const xla::Attributes& attributes = call.attributes;
  if (attributes.count != 1 || attributes.types[0] != xla::string_attribute) {
    throw std::invalid_argument("the call needs one attribute of text");
  }
  const auto& text = *static_cast<const xla::Text*>(attributes.items[0]);
  std::istringstream words(std::string(text.start, text.length));
  std::string name;
  int form = 0;
  int repair = 0;
  Batch batch;
  words >> name >> form >> repair >> batch.threads >> batch.stop_at_invalid;
  const Kernel& kernel = find_kernel(active_engine(), name);
  batch.options = {static_cast<Repair>(repair), static_cast<Form>(form)};
  batch.inputs = arrays_of(call.arguments);
  batch.outputs = arrays_of(call.results);
  if (name.starts_with("coded_") && !batch.inputs.empty()) {
    batch.vector_inputs = {batch.inputs.back()};
    batch.inputs.pop_back();
  }
  if (!words || batch.inputs.size() != kernel.parameters.size() ||
      batch.outputs.size() != kernel.outputs) {
    throw std::invalid_argument("the call does not fit the kernel " + name);
  }
  batch.shape = batch.outputs[0].shape;

  const DefaultArithmetic arithmetic;
  const unsigned bits = run_batch(active_engine(), kernel, batch, {});
  if ((bits & status::invalid) != 0) name_invalid_input(kernel, batch);
  if ((bits & status::refused) != 0 && batch.stop_at_invalid) {
    throw std::invalid_argument("time times the rates is past the limit of about 1e190 jumps");
  }
}

xla::Error* handler(xla::Call* call) noexcept {
  if (xla::Extension* asked = call->head.extension;
      asked != nullptr && asked->type == xla::metadata_extension) {
    xla::Metadata& metadata = *reinterpret_cast<xla::MetadataRequest*>(asked)->metadata;
    metadata.version = {{sizeof(xla::Version), nullptr}, xla::major_version, xla::minor_version};
    metadata.traits = 0;
    return nullptr;
  }
  try {
    execute(*call);
    return nullptr;
  } catch (const std::exception& error) {
    xla::ErrorRequest request{
        {sizeof(xla::ErrorRequest), nullptr}, error.what(), xla::invalid_argument};
    return call->api->create_error(&request);
  }
}

}  // namespace

void bind_xla(py::module_& module) {
  module.def("xla_handler", [] { return py::capsule(reinterpret_cast<void*>(handler)); });
}

}  // namespace mttdl
