/* The counters and the readings, in Prometheus's text format. */
#ifndef AGENT_HTTP_VIEW_METRICS_H
#define AGENT_HTTP_VIEW_METRICS_H

#include "agent/http/view/diagnostics.h"
#include "agent/http/view/site_status.h"

void metrics_render(struct site_status *site, const struct diagnostics *diagnostics,
                    struct text *out);

#endif
