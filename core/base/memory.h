/* Allocation that cannot fail. Every queue and buffer is bounded, so running out of memory means a
 * broken machine: the process says so and aborts, and its supervisor starts it again. */
#ifndef CORE_BASE_MEMORY_H
#define CORE_BASE_MEMORY_H

#include <stddef.h>

#define NEVER_NULL __attribute__((returns_nonnull))

NEVER_NULL void *xcalloc(size_t count, size_t size);
NEVER_NULL void *xrealloc(void *memory, size_t count, size_t size);
char *xstrdup(const char *text); /* NULL stays NULL. */
NEVER_NULL char *xstrndup(const char *text, size_t length);

/* Memory that is freed all at once. A zeroed arena is empty. */
struct arena {
    struct arena_block *newest;
};

NEVER_NULL void *arena_alloc(struct arena *arena, size_t size); /* Zeroed. */
char *arena_strdup(struct arena *arena, const char *text);      /* NULL stays NULL. */
__attribute__((format(printf, 2, 3))) NEVER_NULL char *arena_printf(struct arena *arena,
                                                                    const char *format, ...);
/* Points each of the strings to a copy of itself. */
void arena_adopt(struct arena *arena, const char **const *strings, size_t count);
void arena_free(struct arena *arena);

#endif
