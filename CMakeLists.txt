# For FetchContent and add_subdirectory: builds with cargo, and defines zset::zset and zset::zset_static.
cmake_minimum_required(VERSION 3.20)
project(zset C)

find_program(ZSET_CARGO cargo REQUIRED)
set(built ${CMAKE_CURRENT_BINARY_DIR}/cargo/release)
set(archive ${CMAKE_CURRENT_BINARY_DIR}/libzset.a)
add_custom_target(zset_cargo
  COMMAND ${ZSET_CARGO} build --release --locked --target-dir ${CMAKE_CURRENT_BINARY_DIR}/cargo
  COMMAND packaging/prelink.sh ${built}/libzset.a ${archive}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  BYPRODUCTS ${built}/libzset.so ${archive}
  USES_TERMINAL VERBATIM)

add_library(zset::zset SHARED IMPORTED GLOBAL)
set_target_properties(zset::zset PROPERTIES IMPORTED_LOCATION ${built}/libzset.so IMPORTED_NO_SONAME TRUE)
add_library(zset::zset_static STATIC IMPORTED GLOBAL)
set_target_properties(zset::zset_static PROPERTIES IMPORTED_LOCATION ${archive})
target_link_libraries(zset::zset_static INTERFACE pthread dl m)
foreach(library zset::zset zset::zset_static)
  target_include_directories(${library} INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/include)
  add_dependencies(${library} zset_cargo)
endforeach()
