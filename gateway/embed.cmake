# cmake -DOUTPUT=assets.c -DFILES=a;b -P embed.cmake: writes the table of assets.h.

set(entries)
foreach(file ${FILES})
  file(READ ${file} bytes HEX)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${bytes}")
  cmake_path(GET file FILENAME name)
  string(APPEND entries "    {\"${name}\", (const unsigned char[]){${bytes}0}},\n")
endforeach()
file(WRITE ${OUTPUT}
     "#include \"gateway/assets.h\"\n\nconst bc_asset bc_assets[] = {\n${entries}    {0},\n};\n")
