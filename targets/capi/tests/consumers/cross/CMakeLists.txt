# The example firmware, with floe from the checkout FLOE if that is given, and otherwise installed.
cmake_minimum_required(VERSION 3.20)
project(consumer C)
if(FLOE)
  add_subdirectory("${FLOE}" floe)
else()
  find_package(floe REQUIRED)
endif()
file(GLOB sources ../firmware/*.c)
add_executable(firmware ${sources})
target_link_libraries(firmware floe::floe)
target_link_options(firmware PRIVATE -nostdlib -T "${PROJECT_SOURCE_DIR}/../firmware/link.ld"
  LINKER:--gc-sections,--fatal-warnings,-z,noexecstack)
