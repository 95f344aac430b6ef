#include "agent/config/line.h"

#include "agent/port/name.h"

enum { MIN_BAUD = 50, MAX_BAUD = 4000000 };

void line_read(np_options *device, const np_codec *codec, struct device_settings *settings) {
    static const char *const flows[] = {"none", "rtscts", "xonxoff", NULL};
    struct line *line = &settings->line;
    int64_t baud = line->baud;
    device->integer(device, "baud", MIN_BAUD, MAX_BAUD, &baud);
    line->baud = (unsigned)baud;
    if (line->baud == 0) {
        device->complain(device, "baud",
                         "`baud` is missing: codec %s has no default; give the instrument's speed",
                         codec->name);
    }
    const char *framing;
    if (device->text(device, "framing", &framing) && !line_parse_framing(line, framing)) {
        device->complain(device, "framing",
                         "`framing` is \"%.16s\", but must be like \"8N1\": 5 to 8 data bits, "
                         "parity N, E or O, and 1 or 2 stop bits",
                         framing);
    }
    int flow = line->rtscts;
    device->choice(device, "flow", flows, &flow);
    line->rtscts = flow == 1;
    line->xonxoff = flow == 2;
    device->boolean(device, "echo", &settings->echo);
    device->boolean(device, "rs485", &line->rs485);
    if (line->rs485 && line->rtscts) {
        device->complain(device, "rs485", "`rs485` and flow = \"rtscts\" both need the RTS line");
    } else if (line->rs485 && settings->port && port_kind_of(settings->port) != PORT_SERIAL) {
        device->complain(device, "rs485",
                         "`rs485` is for local ports; set RS-485 mode on the serial server");
    }
}

static enum line_signal read_signal(np_options *device, const char *key, const char *port) {
    bool on = false;
    if (!device->boolean(device, key, &on)) {
        return SIGNAL_UNSET;
    }
    /* A raw serial server has no such line. That is no fault, since a profile may have the key. */
    if (port && port_kind_of(port) == PORT_TCP) {
        return SIGNAL_UNSET;
    }
    return on ? SIGNAL_ON : SIGNAL_OFF;
}

void line_read_added_keys(np_options *device, struct device_settings *settings) {
    struct line *line = &settings->line;
    line->dtr = read_signal(device, "dtr", settings->port);
    line->rts = read_signal(device, "rts", settings->port);
    if (line->rts != SIGNAL_UNSET && (line->rtscts || line->rs485)) {
        device->complain(device, "rts", "`rts` and %s both need the RTS line%s",
                         line->rs485 ? "`rs485`" : "flow = \"rtscts\"",
                         line->rs485 ? "" : "; add flow = \"none\"");
    }
    options_seconds(device, "gap", 0, 10, &settings->gap_us);
    options_seconds(device, "connect_delay", 0, 60, &settings->connect_delay_us);
    device->boolean(device, "keep_connection", &settings->keep_connection);
}
