cmake_minimum_required(VERSION 3.18)
project(symfold LANGUAGES CXX)

option(SYMFOLD_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

if(SYMFOLD_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -O1 -g1 -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

# native/NAME/module.cpp becomes symfold._native.NAME.
file(GLOB bindings CONFIGURE_DEPENDS native/*/module.cpp)
foreach(binding IN LISTS bindings)
  get_filename_component(folder ${binding} DIRECTORY)
  get_filename_component(kernel ${folder} NAME)
  nanobind_add_module(${kernel} NOMINSIZE ${binding})
  target_link_libraries(${kernel} PRIVATE Threads::Threads)
  if(NOT MSVC)
    target_compile_options(${kernel} PRIVATE -Wall -Wextra)
  endif()
  install(TARGETS ${kernel} LIBRARY DESTINATION symfold/_native)
endforeach()
