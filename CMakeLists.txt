cmake_minimum_required(VERSION 3.18)
project(armtd_kernel LANGUAGES CXX)

option(ARMTD_KERNEL_TESTS "Build the kernel's C++ tests under ASan and UBSan, in place of the Python module" OFF)
option(ARMTD_WERROR "Fail on any warning" ${ARMTD_KERNEL_TESTS})

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(native ${CMAKE_CURRENT_SOURCE_DIR}/armtd_safety/_native)

# No fast-math, whatever CXXFLAGS says, and no fused multiply-add: every build rounds alike.
add_library(rules INTERFACE)
target_compile_options(rules INTERFACE -fno-fast-math -ffp-contract=off -fno-math-errno -Wall -Wextra -Wshadow
                       $<$<BOOL:${ARMTD_WERROR}>:-Werror>)
if(ARMTD_KERNEL_TESTS)
  target_compile_options(rules INTERFACE -O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(rules INTERFACE -fsanitize=address,undefined)
endif()

add_library(kernel STATIC ${native}/proof/host/assembly.cpp ${native}/proof/host/cover_tree.cpp)
target_link_libraries(kernel PUBLIC rules)

function(add_engine name width)
  add_library(engine_${name} OBJECT ${native}/proof/cpu/engine.cpp ${native}/planning/contact_query.cpp)
  target_compile_definitions(engine_${name} PRIVATE ARMTD_BUILD=${name} ARMTD_WIDTH=${width})
  target_compile_options(engine_${name} PRIVATE ${ARGN})
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND width GREATER 1 AND NOT ARMTD_KERNEL_TESTS)
    # GCC takes eight-lane algebra to be too large to inline, which costs a fifth of a proof.
    target_compile_options(engine_${name} PRIVATE --param=inline-unit-growth=400 --param=max-inline-insns-single=1500)
  endif()
  target_link_libraries(engine_${name} PRIVATE rules)
  target_sources(kernel PRIVATE $<TARGET_OBJECTS:engine_${name}>)
endfunction()

add_engine(scalar 1 -fno-tree-vectorize -fno-tree-slp-vectorize)
add_engine(portable 2)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_compile_definitions(kernel PUBLIC ARMTD_X86)
  add_engine(avx2 4 -mavx2)
  add_engine(avx512 8 -mavx512f -mavx512dq -mavx512vl)
endif()

if(ARMTD_KERNEL_TESTS)
  enable_testing()
  file(GLOB sources tests/kernel/*_test.cpp)
  foreach(source ${sources})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_include_directories(${name} PRIVATE ${native})
    target_link_libraries(${name} PRIVATE kernel)
    add_test(NAME ${name} COMMAND ${name})
  endforeach()
else()
  find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(nanobind CONFIG REQUIRED)
  nanobind_add_module(_kernel NB_STATIC NB_SUPPRESS_WARNINGS NOMINSIZE ${native}/python/module.cpp
                      ${native}/python/planning.cpp ${native}/python/constraints.cpp ${native}/python/dynamics.cpp
                      ${native}/python/following.cpp ${native}/python/paths.cpp ${native}/python/slowing.cpp)
  target_compile_options(_kernel PRIVATE -O2)
  target_link_libraries(_kernel PRIVATE kernel)
  install(TARGETS _kernel LIBRARY DESTINATION armtd_safety)
  # As a package in pyproject.toml, an editable install would put the whole checkout on armtd_safety's path.
  install(DIRECTORY configs DESTINATION armtd_safety PATTERN __pycache__ EXCLUDE)
endif()
