/* One device on the status page. */
#ifndef AGENT_HTTP_VIEW_CARD_H
#define AGENT_HTTP_VIEW_CARD_H

#include "agent/http/view/diagnostics.h"
#include "agent/http/view/site_status.h"

/* `health` is the device's entry in the diagnostics. */
void card_render(const struct device_status *status, struct span health, struct text *html);

#endif
