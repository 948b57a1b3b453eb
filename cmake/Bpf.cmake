# SPDX-License-Identifier: Apache-2.0
function(is_clang_16_or_later result candidate)
  execute_process(COMMAND "${candidate}" -dumpversion OUTPUT_VARIABLE version OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(NOT version VERSION_GREATER_EQUAL 16)
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()

find_program(BPF_CLANG NAMES clang-19 clang clang-21 clang-20 clang-18 clang-17 clang-16
             VALIDATOR is_clang_16_or_later DOC "The compiler of the BPF programs: clang 16 or later" REQUIRED)

# compile_bpf(OUT_VAR SOURCE...) compiles each NAME.bpf.c to NAME.bpf, an ELF object.
# The objects are embedded, and of what -g gives they need only BTF. So DWARF is left aside.
function(compile_bpf out_var)
  set(objects "")
  foreach(source IN LISTS ARGN)
    get_filename_component(name "${source}" NAME_WLE)
    set(object "${CMAKE_CURRENT_BINARY_DIR}/${name}")
    add_custom_command(
      OUTPUT "${object}"
      COMMAND ${BPF_CLANG} -target bpf -mcpu=v3 -std=gnu11 -O2 -g -gsplit-dwarf -gz
              -Wall -Wextra -Wno-unused-parameter $<$<BOOL:${SRV6_WERROR}>:-Werror>
              -ffile-prefix-map=${PROJECT_SOURCE_DIR}=.
              -I${PROJECT_SOURCE_DIR}/bpf -idirafter /usr/include/${CMAKE_LIBRARY_ARCHITECTURE}
              -MD -MF "${object}.d" -c "${source}" -o "${object}"
      DEPENDS "${source}"
      DEPFILE "${object}.d"
      COMMAND_EXPAND_LISTS
      COMMENT "Building BPF object ${name}")
    list(APPEND objects "${object}")
  endforeach()
  set(${out_var} "${objects}" PARENT_SCOPE)
endfunction()
