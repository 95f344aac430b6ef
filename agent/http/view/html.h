/* Pieces of HTML. Whatever comes from a user or an instrument goes in through html_text. */
#ifndef AGENT_HTTP_VIEW_HTML_H
#define AGENT_HTTP_VIEW_HTML_H

#include "agent/http/view/journal.h"
#include "core/base/json_walk.h"

/* Safe between tags and within a quoted attribute. Takes NULL. */
void html_text(struct text *html, const char *text);
/* <tag class="style">text</tag>; `style` may be NULL. */
void html_element(struct text *html, const char *tag, const char *style, const char *text);
void html_badge(struct text *html, enum tone tone, const char *text);
/* "45 s", "12 min", "3 h 20 min", "2 d 4 h" */
void html_duration(struct text *html, int64_t seconds);
/* <div><dt>term</dt><dd>number unit</dd></div>; nothing unless `number` is one. */
void html_figure(struct text *html, const char *term, struct span number, const char *unit);

#endif
