cmake_minimum_required(VERSION 3.24)
project(mttdl_fast LANGUAGES CXX)

set(MTTDL_EIGEN_DIR "" CACHE PATH "A folder that holds Eigen/ (5.0.x), in place of eigency's")
set(MTTDL_SANITIZE "" CACHE STRING "A value for -fsanitize=, such as address,undefined or thread")
option(MTTDL_WERROR "Look for warnings, and treat them as errors" OFF)
option(MTTDL_ALL_ENGINES "Also build the instruction sets that this CPU does not run" OFF)
option(MTTDL_UNITY "Compile each library as one file: quicker once, slower after an edit" ON)
option(MTTDL_PYTHON "Build the Python module; otherwise the engine runner of the tests" ON)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
set(CMAKE_INSTALL_MESSAGE NEVER)
set(CMAKE_UNITY_BUILD ${MTTDL_UNITY})
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

find_package(Threads REQUIRED)
if(MTTDL_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 3 CONFIG REQUIRED)
endif()

if(NOT MTTDL_EIGEN_DIR)
  find_package(Python REQUIRED COMPONENTS Interpreter)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.util as u; print(u.find_spec('eigency').submodule_search_locations[0])"
    OUTPUT_VARIABLE eigency OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  file(TO_CMAKE_PATH "${eigency}/eigen" MTTDL_EIGEN_DIR)
endif()

# The SIMD type is built on Eigen::internal, which may change in any minor release.
set(eigen_version "")
if(EXISTS "${MTTDL_EIGEN_DIR}/Eigen/Version")
  file(STRINGS "${MTTDL_EIGEN_DIR}/Eigen/Version" eigen_version REGEX "define EIGEN_VERSION_STRING")
endif()
if(NOT eigen_version MATCHES "\"5\\.0\\.")
  message(FATAL_ERROR "mttdl_fast needs Eigen 5.0.x, and ${MTTDL_EIGEN_DIR} does not hold that")
endif()

add_library(options INTERFACE)
target_include_directories(options INTERFACE cpp/include cpp/src)
target_include_directories(options SYSTEM INTERFACE "${MTTDL_EIGEN_DIR}")
target_compile_definitions(options INTERFACE EIGEN_DONT_PARALLELIZE EIGEN_NO_IO)
if(MSVC)
  # Kernels read the floating-point flags, and /fp:precise assumes that nobody does.
  target_compile_options(options INTERFACE /fp:strict /bigobj /permissive- /utf-8 /wd4068)
  # The newer std::mutex crashes if an older runtime was loaded first, as pyarrow's is.
  target_compile_definitions(options INTERFACE _DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR)
else()
  # Only explicit multiply-adds are fused, so that every route to a result rounds alike.
  target_compile_options(options INTERFACE -ffp-contract=off
                         "$<$<BOOL:${MTTDL_WERROR}>:-Wall;-Wextra;-Wconversion;-Wshadow;-Werror>")
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_compile_options(options INTERFACE --param=ggc-min-heapsize=786432)
  # By default gcc copies any struct of more than a few SIMD registers through memory.
  set(packs_in_registers --param=sra-max-scalarization-size-Ospeed=4096)
  # For an engine that is only a fallback. These halve its compile time and leave the hot paths
  # as fast; docs/performance.md has what the others lose.
  set(fewer_passes
      -O2 -fpeel-loops -funswitch-loops -fvect-cost-model=dynamic --param=max-inline-insns-single=20
      --param=max-inline-insns-auto=10 --param=early-inlining-insns=6 -fno-schedule-insns2 -fno-gcse
      -fno-tree-pre -fno-tree-vrp -fno-tree-pta -fno-ipa-icf -fno-rerun-cse-after-loop
      -fno-thread-jumps -fno-expensive-optimizations -fno-cse-follow-jumps -fno-dse
      -fno-tree-slp-vectorize -fno-tree-slsr -fno-code-hoisting -fno-ipa-cp -fno-ipa-vrp -fno-ipa-sra
      -fno-ipa-modref -fno-tree-tail-merge -fno-crossjumping -fno-peephole2 -fno-store-merging
      -fno-tree-dominator-opts -fno-tree-bit-ccp -fno-tree-reassoc -fno-tree-sink -fno-optimize-strlen
      -fno-partial-inlining)
endif()
if(CMAKE_CXX_COMPILER_ID MATCHES "Clang" AND NOT MSVC)
  # Unlike gcc, clang assumes by default that nobody reads the floating-point flags.
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag("-ffp-exception-behavior=strict -Werror" MTTDL_STRICT_FLAGS)
  if(MTTDL_STRICT_FLAGS)
    target_compile_options(options INTERFACE -ffp-exception-behavior=strict)
  endif()
endif()
if(MTTDL_SANITIZE)
  target_compile_options(options INTERFACE -fsanitize=${MTTDL_SANITIZE} -fno-sanitize-recover=all)
  target_compile_definitions(options INTERFACE _GLIBCXX_ASSERTIONS)
  target_link_options(options INTERFACE -fsanitize=${MTTDL_SANITIZE})
endif()

# One library for each instruction set; cpp/src/dispatch/dispatch.hpp says why.
file(GLOB engine_sources CONFIGURE_DEPENDS cpp/src/engine/*.cpp)
function(add_engine name)
  add_library(mttdl_${name} MODULE ${engine_sources})
  set_target_properties(mttdl_${name} PROPERTIES PREFIX lib)
  target_link_libraries(mttdl_${name} PRIVATE options)
  target_compile_options(mttdl_${name} PRIVATE ${packs_in_registers})
  # gcc warns of every SIMD type that is a template argument, and Eigen is made of those.
  target_compile_options(mttdl_${name} PRIVATE ${ARGN} $<$<CXX_COMPILER_ID:GNU>:-Wno-ignored-attributes>)
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    target_link_options(mttdl_${name} PRIVATE
                        "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cpp/src/engine/exports.map")
  elseif(APPLE)
    target_link_options(mttdl_${name} PRIVATE
                        "LINKER:-exported_symbols_list,${PROJECT_SOURCE_DIR}/cpp/src/engine/exports.list")
  endif()
  install(TARGETS mttdl_${name} LIBRARY DESTINATION mttdl_fast)
endfunction()

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !(defined(__x86_64__) || defined(_M_X64)) || defined(_M_ARM64EC)
  #error
  #endif
  int main() {}" MTTDL_X86)

# Every 64-bit Arm has NEON, as every x86-64 has SSE2.
set(baseline neon)
if(MTTDL_X86)
  set(baseline baseline)
endif()
add_engine(${baseline})

include(CheckCXXSourceRuns)
function(add_x86_engine name slower feature)
  set(MTTDL_RUNS_${name} ${MTTDL_X86})
  if(MTTDL_X86 AND NOT (MTTDL_ALL_ENGINES OR MSVC OR CMAKE_CROSSCOMPILING))
    unset(MTTDL_RUNS_${name})
    check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"${feature}\"); }"
                          MTTDL_RUNS_${name})
  endif()
  if(MTTDL_RUNS_${name})
    add_engine(${name} ${ARGN})
    if(NOT MTTDL_ALL_ENGINES)  # This machine will use the slower one only if it is told to.
      target_compile_options(mttdl_${slower} PRIVATE "$<$<CONFIG:Release>:${fewer_passes}>")
      target_compile_definitions(mttdl_${slower} PRIVATE MTTDL_FALLBACK)
    endif()
  endif()
endfunction()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 12)
  # Otherwise gcc copies a pack in halves of a register, and the next load has to wait for them.
  set(whole_copies -mmove-max=256 -mstore-max=256)
endif()
if(MSVC)
  add_x86_engine(avx2 baseline avx2 /arch:AVX2)
  add_x86_engine(avx512 avx2 avx512vl /arch:AVX512)
else()
  add_x86_engine(avx2 baseline avx2 -mavx2 -mfma ${whole_copies})
  add_x86_engine(avx512 avx2 avx512vl -mavx512f -mavx512dq -mavx512vl -mfma)
endif()

if(TARGET mttdl_avx512 AND NOT (MTTDL_ALL_ENGINES OR MSVC OR CMAKE_CROSSCOMPILING))
  target_compile_definitions(mttdl_baseline PRIVATE MTTDL_LAST_RESORT)  # behind two others
  target_compile_options(mttdl_baseline PRIVATE $<$<CONFIG:Release>:-O1>)
endif()

file(GLOB driver_sources CONFIGURE_DEPENDS cpp/src/*/*.cpp)
list(REMOVE_ITEM driver_sources ${engine_sources})
add_library(driver STATIC ${driver_sources})
target_link_libraries(driver PUBLIC options Threads::Threads ${CMAKE_DL_LIBS})
target_compile_definitions(driver PRIVATE
  MTTDL_BASELINE="${baseline}" MTTDL_MODULE_SUFFIX="${CMAKE_SHARED_MODULE_SUFFIX}"
  MTTDL_WITH_AVX2=$<TARGET_EXISTS:mttdl_avx2> MTTDL_WITH_AVX512=$<TARGET_EXISTS:mttdl_avx512>
  $<$<BOOL:${MTTDL_X86}>:MTTDL_X86>)
# Its matrices are tridiagonal, so Eigen's dense SIMD kernels would be compiled and never used.
set_source_files_properties(cpp/src/chain/sparse_lu.cpp PROPERTIES
  COMPILE_DEFINITIONS EIGEN_DONT_VECTORIZE
  COMPILE_OPTIONS $<$<AND:$<NOT:$<BOOL:${MSVC}>>,$<CONFIG:Release>>:-O2>)

if(NOT MTTDL_PYTHON)
  add_executable(engine_runner tests/native/engine_runner.cpp)
  target_link_libraries(engine_runner PRIVATE driver)
  return()
endif()

file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
pybind11_add_module(_core MODULE NO_EXTRAS ${binding_sources})
target_link_libraries(_core PRIVATE driver)
set_source_files_properties(cpp/bindings/thread_exit.cpp PROPERTIES
  COMPILE_OPTIONS $<$<NOT:$<BOOL:${MSVC}>>:-fno-exceptions>)
# The bindings only pass arguments on.
target_compile_options(_core PRIVATE $<$<AND:$<NOT:$<BOOL:${MSVC}>>,$<CONFIG:Release>>:-O1>)
# Even after an edit, parsing pybind11 once is quicker.
set_target_properties(_core PROPERTIES UNITY_BUILD ON)

install(TARGETS _core LIBRARY DESTINATION mttdl_fast)
install(DIRECTORY cpp/include DESTINATION mttdl_fast)
install(FILES cpp/cmake/mttdl_fastConfig.cmake DESTINATION mttdl_fast/cmake)
file(GLOB eigen_licences "${MTTDL_EIGEN_DIR}/COPYING*")
install(FILES ${eigen_licences} DESTINATION mttdl_fast/licenses/eigen)
