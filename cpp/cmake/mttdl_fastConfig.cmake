# find_package(mttdl_fast CONFIG) defines mttdl_fast::mttdl, the header-only C++ interface.
if(NOT TARGET mttdl_fast::mttdl)
  get_filename_component(mttdl_fast_INCLUDE_DIR "${CMAKE_CURRENT_LIST_DIR}/../include" ABSOLUTE)
  add_library(mttdl_fast::mttdl INTERFACE IMPORTED)
  set_target_properties(mttdl_fast::mttdl PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${mttdl_fast_INCLUDE_DIR}"
    INTERFACE_COMPILE_FEATURES cxx_std_20)
endif()
