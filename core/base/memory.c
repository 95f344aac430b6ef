#include "core/base/memory.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* Blocks start small, because each device has several arenas and most hold only a few names. */
enum { FIRST_BLOCK_SIZE = 96, LARGEST_BLOCK_SIZE = 480 };

struct arena_block {
    struct arena_block *older;
    size_t used, size;
    alignas(max_align_t) char bytes[];
};

static void *checked(void *memory) {
    if (!memory) {
        fputs("ninepin: out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *xcalloc(size_t count, size_t size) {
    return checked(calloc(count ? count : 1, size ? size : 1));
}

void *xrealloc(void *memory, size_t count, size_t size) {
    return checked(reallocarray(memory, count ? count : 1, size ? size : 1));
}

char *xstrdup(const char *text) {
    return text ? checked(strdup(text)) : NULL;
}

char *xstrndup(const char *text, size_t length) {
    return checked(strndup(text, length));
}

static struct arena_block *insert_block(struct arena_block **link, size_t size) {
    struct arena_block *block = xcalloc(1, sizeof *block + size);
    block->older = *link;
    block->size = size;
    *link = block;
    return block;
}

static void *arena_take(struct arena *arena, size_t size, size_t alignment) {
    struct arena_block *block = arena->newest;
    size_t start = block ? (block->used + alignment - 1) / alignment * alignment : 0;
    if (!block || start + size > block->size) {
        size_t usual = block ? MIN(2 * block->size, LARGEST_BLOCK_SIZE) : FIRST_BLOCK_SIZE;
        /* A large request gets a block of its own, so that the newest one's room is not lost. */
        block = size > usual / 2 && block ? insert_block(&block->older, size)
                                          : insert_block(&arena->newest, MAX(size, usual));
        start = 0;
    }
    block->used = start + size;
    return block->bytes + start;
}

void *arena_alloc(struct arena *arena, size_t size) {
    return arena_take(arena, size, alignof(max_align_t));
}

char *arena_strdup(struct arena *arena, const char *text) {
    if (!text) {
        return NULL;
    }
    size_t size = strlen(text) + 1;
    return memcpy(arena_take(arena, size, 1), text, size);
}

char *arena_printf(struct arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    size_t size = (size_t)MAX(length, 0) + 1;
    char *string = arena_take(arena, size, 1);
    va_start(arguments, format);
    vsnprintf(string, size, format, arguments);
    va_end(arguments);
    return string;
}

void arena_adopt(struct arena *arena, const char **const *strings, size_t count) {
    for (size_t i = 0; i < count; i++) {
        *strings[i] = arena_strdup(arena, *strings[i]);
    }
}

void arena_free(struct arena *arena) {
    while (arena->newest) {
        struct arena_block *older = arena->newest->older;
        free(arena->newest);
        arena->newest = older;
    }
}
