# SPDX-License-Identifier: Apache-2.0
cmake_minimum_required(VERSION 3.25)
project(srv6ctl VERSION 0.1.0 LANGUAGES CXX)

option(SRV6_WERROR "Treat warnings as errors" OFF)
option(SRV6_SANITIZE "Build with ASan and UBSan" OFF)
option(SRV6_TESTS "Build the tests and the benchmark" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# The libraries' headers are most of the work of the compiler and of clang-tidy, so sources share them.
option(CMAKE_UNITY_BUILD "Compile sources in batches" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 16 CACHE STRING "Sources in a batch")
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2")

# libstdc++ 12's own code sets off GCC's -Wrestrict, and Clang's warning of what is deprecated.
add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers
                    $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict> $<$<CXX_COMPILER_ID:Clang>:-Wno-deprecated-declarations>
                    $<$<BOOL:${SRV6_WERROR}>:-Werror>)
add_compile_definitions(SRV6_VERSION="${PROJECT_VERSION}" _GLIBCXX_ASSERTIONS $<$<CONFIG:Release>:_FORTIFY_SOURCE=2>)
add_compile_options(-fstack-protector-strong "-ffile-prefix-map=${PROJECT_SOURCE_DIR}=.")
add_link_options(LINKER:-z,relro,-z,now)
if(SRV6_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      $<$<CXX_COMPILER_ID:Clang>:-fsanitize=fuzzer-no-link>
                      $<$<CXX_COMPILER_ID:Clang>:-fsanitize-ignorelist=${PROJECT_SOURCE_DIR}/cmake/sanitizer-exceptions.txt>)
  add_link_options(-fsanitize=address,undefined)
endif()
include_directories("${PROJECT_SOURCE_DIR}")

find_package(PkgConfig REQUIRED)
pkg_check_modules(BPF REQUIRED IMPORTED_TARGET libbpf>=1.1)
pkg_check_modules(YANG REQUIRED IMPORTED_TARGET libyang>=2.1)
pkg_check_modules(MNL REQUIRED IMPORTED_TARGET libmnl)
pkg_check_modules(BROTLI REQUIRED IMPORTED_TARGET libbrotlidec)
pkg_check_modules(RAPIDJSON REQUIRED IMPORTED_TARGET RapidJSON)
pkg_check_modules(PROMETHEUS REQUIRED IMPORTED_TARGET prometheus-cpp-core)
pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET libsystemd)
find_package(Boost 1.74 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(spdlog REQUIRED)
find_package(Threads REQUIRED)
find_package(yaml-cpp REQUIRED)
find_package(ZLIB REQUIRED)

include(cmake/Bpf.cmake)
include(cmake/Embed.cmake)
include(cmake/Layers.cmake)

add_subdirectory(common)
add_subdirectory(loader)
add_subdirectory(yang)
add_subdirectory(agent)
add_subdirectory(cli)
include(cmake/Install.cmake)
include(cmake/Package.cmake)
if(SRV6_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
