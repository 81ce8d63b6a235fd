# cmake -B build -Dmttdl_fast_DIR="$(python -c 'import mttdl_fast; print(mttdl_fast.get_cmake_dir())')"
# cmake --build build && build/durability
cmake_minimum_required(VERSION 3.20)
project(durability LANGUAGES CXX)

find_package(mttdl_fast CONFIG REQUIRED)
add_executable(durability durability.cpp)
target_link_libraries(durability PRIVATE mttdl_fast::mttdl)
