/* The HTTP module, which is loaded when `http.listen` first asks for it. */
#ifndef AGENT_RUN_STATUS_PAGE_H
#define AGENT_RUN_STATUS_PAGE_H

#include "agent/http/http.h"

#include <pthread.h>

struct status_page {
    struct http_source source;
    const struct http_module *module;

    pthread_mutex_t lock;
    struct http *http; /* NULL while there is no page. */
    /* Each device's latest schema, for a page that a reload switches on after they were reported.
     */
    struct schema **schemas;
    size_t schema_count;
};

void status_page_init(struct status_page *page, struct http_source source);
void status_page_free(struct status_page *page);
/* Starts, changes or ends the page, before the devices of `config` are taken. False, with the
 * reason appended, if it is not served as configured. */
bool status_page_configure(struct status_page *page, const struct config *config,
                           struct text *reason);
/* These two are as in http_module. */
void status_page_observe(struct status_page *page, const struct report *report);
int64_t status_page_serve(struct status_page *page, int *fd);

#endif
