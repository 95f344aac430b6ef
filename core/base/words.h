/* Comparing strings, and lists of them. */
#ifndef CORE_BASE_WORDS_H
#define CORE_BASE_WORDS_H

#include <stdbool.h>
#include <stddef.h>

/* NULL equals only NULL. */
bool same_string(const char *a, const char *b);

/* The length of a list that ends with NULL. NULL itself is an empty list. */
size_t words_count(const char *const *words);
/* Whether `word` is among the first `count` of the list. */
bool words_include(const char *const *words, size_t count, const char *word);

#endif
