// The parts of XLA's foreign function interface that a handler meets, at version 0.3 of that ABI.
//
// They are declared here so that a build needs no jaxlib. Later versions add fields only at the end
// of a structure. A test compares each offset with the header of the installed jaxlib.
#pragma once

#include <cstddef>
#include <cstdint>

namespace mttdl::xla {

inline constexpr int major_version = 0;
inline constexpr int minor_version = 3;
inline constexpr int metadata_extension = 1;
inline constexpr int invalid_argument = 3;
inline constexpr int float64 = 12;
inline constexpr int string_attribute = 4;

struct Extension {
  std::size_t size;
  int type;
  Extension* next;
};

// What every other structure but Metadata starts with.
struct Head {
  std::size_t size;
  Extension* extension;
};

struct Version {
  Head head;
  int major_number, minor_number;
};

struct Metadata {
  std::size_t size;
  Version version;
  std::uint32_t traits;
};

struct MetadataRequest {
  Extension extension;
  Metadata* metadata;
};

struct Error;
struct ErrorRequest {
  Head head;
  const char* message;
  int code;
};

struct Api {
  Head head;
  Version version;
  const void* internal;
  Error* (*create_error)(ErrorRequest*);
};

struct Buffer {
  Head head;
  int type;
  void* data;
  std::int64_t rank;
  std::int64_t* extents;
};

struct Buffers {
  Head head;
  std::int64_t count;
  int* types;
  Buffer** items;
};

struct Text {
  const char* start;
  std::size_t length;
};

struct Attributes {
  Head head;
  std::int64_t count;
  int* types;
  Text** names;
  void** items;
};

struct Call {
  Head head;
  const Api* api;
  void* context;
  int stage;
  Buffers arguments, results;
  Attributes attributes;
};

}  // namespace mttdl::xla
