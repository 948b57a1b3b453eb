# SPDX-License-Identifier: Apache-2.0
# embed_files(TARGET FUNCTION FILE...) links the files into TARGET. FUNCTION, in namespace srv6,
# returns them as a span of EmbeddedFile (common/embedded.h).
function(embed_files target function)
  set(assembly "")
  set(entries "")
  set(index 0)
  foreach(file IN LISTS ARGN)
    get_filename_component(name "${file}" NAME)
    set(symbol "${function}_${index}")
    # Hidden, or arm64 reaches them through the GOT, where all labels of a section become its start.
    string(APPEND assembly
      "asm(\".pushsection .rodata; .balign 8; ${symbol}: .incbin \\\"${file}\\\";\"\n"
      "    \"${symbol}_end: .byte 0; .popsection\");\n"
      "extern \"C\" [[gnu::visibility(\"hidden\")]] const char ${symbol}[], ${symbol}_end[];\n")
    string(APPEND entries "        {\"${name}\", {${symbol}, ${symbol}_end}},\n")
    math(EXPR index "${index} + 1")
  endforeach()
  set(source "${CMAKE_CURRENT_BINARY_DIR}/${function}.cpp")
  file(CONFIGURE OUTPUT "${source}" @ONLY CONTENT
"#include \"common/embedded.h\"
@assembly@
namespace srv6 {
std::span<const EmbeddedFile> @function@() {
    static const EmbeddedFile files[] = {
@entries@    };
    return files;
}
}
")
  set_source_files_properties("${source}" PROPERTIES OBJECT_DEPENDS "${ARGN}" SKIP_UNITY_BUILD_INCLUSION ON)
  target_sources(${target} PRIVATE "${source}" ${ARGN})
  set_source_files_properties(${ARGN} PROPERTIES HEADER_FILE_ONLY ON EXTERNAL_OBJECT OFF)
endfunction()
