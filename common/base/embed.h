/* A file of the source tree as part of the program. */
#ifndef RELEVI_BASE_EMBED_H
#define RELEVI_BASE_EMBED_H

/*
 * Defines `const char name[]` as the text file at `path`, from the top of the tree, and a NUL. It
 * must start its line, which is how the Makefile finds it.
 */
#define EMBED(name, path)                                                                          \
    __asm__(".pushsection .rodata." #name ",\"a\"\n" #name ": .incbin \"" path "\"\n"              \
            ".byte 0\n.popsection");                                                               \
    extern const char name[] __attribute__((visibility("hidden")))

#endif
