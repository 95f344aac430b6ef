/* The status page. It is whole without its script, which only fetches it again. */
#ifndef AGENT_HTTP_VIEW_PAGE_H
#define AGENT_HTTP_VIEW_PAGE_H

#include "agent/http/view/diagnostics.h"
#include "agent/http/view/site_status.h"

enum { DEVICES_PER_PAGE = 24 };

/* `unwell` says what is wrong with the agent itself, or is NULL. Pages count from 1. */
void page_render(struct site_status *site, const struct diagnostics *diagnostics,
                 const char *unwell, size_t number, struct text *html);

#endif
