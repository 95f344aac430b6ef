#include "agent/http/view/wording.h"

#include <string.h>

const char *option_label(const np_point *point, const char *option) {
    bool has_labels = (point->type == NP_CHOICE || point->type == NP_EVENT) && point->option_labels;
    for (size_t i = 0; option && has_labels && point->options[i]; i++) {
        if (strcmp(point->options[i], option) == 0) {
            return point->option_labels[i];
        }
    }
    return option;
}

void copy_whole_characters(char *to, size_t size, const char *from) {
    size_t length = strnlen(from, size - 1);
    while (length > 0 && ((unsigned char)from[length] & 0xC0U) == 0x80) {
        length--;
    }
    memcpy(to, from, length);
    to[length] = '\0';
}
