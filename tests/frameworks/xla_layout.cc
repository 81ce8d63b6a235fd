// Compiles only if the handler's view of XLA's structures is that of the installed jaxlib.
#include <xla/ffi/api/c_api.h>

#include "xla_abi.hpp"

using namespace mttdl::xla;

#define SAME(Ours, field, Theirs, their_field) \
  static_assert(offsetof(Ours, field) == offsetof(Theirs, their_field))

SAME(Extension, size, XLA_FFI_Extension_Base, struct_size);
SAME(Extension, type, XLA_FFI_Extension_Base, type);
SAME(Extension, next, XLA_FFI_Extension_Base, next);
SAME(Version, major_number, XLA_FFI_Api_Version, major_version);
SAME(Version, minor_number, XLA_FFI_Api_Version, minor_version);
SAME(Metadata, version, XLA_FFI_Metadata, api_version);
SAME(Metadata, traits, XLA_FFI_Metadata, traits);
SAME(MetadataRequest, metadata, XLA_FFI_Metadata_Extension, metadata);
SAME(ErrorRequest, message, XLA_FFI_Error_Create_Args, message);
SAME(ErrorRequest, code, XLA_FFI_Error_Create_Args, errc);
SAME(Api, create_error, XLA_FFI_Api, XLA_FFI_Error_Create);
SAME(Buffer, type, XLA_FFI_Buffer, dtype);
SAME(Buffer, data, XLA_FFI_Buffer, data);
SAME(Buffer, rank, XLA_FFI_Buffer, rank);
SAME(Buffer, extents, XLA_FFI_Buffer, dims);
SAME(Buffers, count, XLA_FFI_Args, size);
SAME(Buffers, items, XLA_FFI_Args, args);
SAME(Text, start, XLA_FFI_ByteSpan, ptr);
SAME(Text, length, XLA_FFI_ByteSpan, len);
SAME(Attributes, count, XLA_FFI_Attrs, size);
SAME(Attributes, types, XLA_FFI_Attrs, types);
SAME(Attributes, items, XLA_FFI_Attrs, attrs);
SAME(Call, api, XLA_FFI_CallFrame, api);
SAME(Call, arguments, XLA_FFI_CallFrame, args);
SAME(Call, results, XLA_FFI_CallFrame, rets);
SAME(Call, attributes, XLA_FFI_CallFrame, attrs);
SAME(Buffers, items, XLA_FFI_Rets, rets);
SAME(Head, extension, XLA_FFI_CallFrame, extension_start);

static_assert(major_version == XLA_FFI_API_MAJOR && minor_version <= XLA_FFI_API_MINOR);
static_assert(metadata_extension == XLA_FFI_Extension_Metadata);
static_assert(invalid_argument == XLA_FFI_Error_Code_INVALID_ARGUMENT);
static_assert(float64 == XLA_FFI_DataType_F64 && string_attribute == XLA_FFI_AttrType_STRING);
