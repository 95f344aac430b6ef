#include "codecs/climate-cabinet/link.h"

#include "codecs/common/bytes.h"

#include <string.h>

enum { STX = 0x02, ETX = 0x03, DLE = 0x10, NAK = 0x15 };
enum { ADDRESS, STATUS, SUM, JOB, HEADER };
enum { MAX_CONTENT = HEADER + LINK_MAX_DATA, MAX_FRAME = 1 + 2 * MAX_CONTENT + 2 };
enum { MAX_NOISE = 32 }; /* Between the cabinet's DLE and its frame. */
enum { ERROR_BITS = 0x07, LAST_LINE_ERROR = 2 };

static const char *const errors[ERROR_BITS + 1] = {
    [1] = "wrong address (error 1)",
    [2] = "wrong checksum (error 2)",
    [3] = "unknown job (error 3)",
    [4] = "wrong length (error 4)",
    [5] = "wrong block or value (error 5)",
    [6] = "wrong index or step (error 6)",
    [7] = "an error that the manual does not list (7)",
};

/* What lies between STX and DLE ETX, with each DLE single. */
struct content {
    uint8_t bytes[MAX_CONTENT];
    size_t length;
};

struct expectation {
    const struct link_call *call;
    struct content request;
    bool nak_heard;
};

static uint8_t sum_of(const struct content *content) {
    return (uint8_t)(checksum_sum8(content->bytes, content->length) - content->bytes[SUM]);
}

static size_t frame(const struct content *content, uint8_t *wire) {
    size_t length = 0;
    wire[length++] = STX;
    for (size_t i = 0; i < content->length; i++) {
        if (content->bytes[i] == DLE) {
            wire[length++] = DLE;
        }
        wire[length++] = content->bytes[i];
    }
    wire[length++] = DLE;
    wire[length++] = ETX;
    return length;
}

/* `wire` begins with STX. Any whole frame with a right sum counts as a reply here. */
static np_match unframe(const uint8_t *wire, size_t length, struct content *content) {
    content->length = 0;
    for (size_t at = 1; at < length; at++) {
        bool escaped = wire[at] == DLE;
        if (escaped && ++at == length) {
            break;
        }
        if (escaped && wire[at] == ETX && content->length >= HEADER &&
            content->bytes[SUM] == sum_of(content)) {
            return (np_match){NP_MATCH_REPLY, at + 1};
        }
        if ((escaped && wire[at] != DLE) || content->length == MAX_CONTENT) {
            /* The next frame may have begun anywhere inside this one. */
            return (np_match){NP_MATCH_CORRUPT, 1};
        }
        content->bytes[content->length++] = wire[at];
    }
    return (np_match){NP_MATCH_MORE, 0};
}

/* A read without data, or a write with it. The read of an alarm looks like "no alarm". */
static bool is_request(const struct content *frame) {
    uint8_t status = frame->bytes[STATUS];
    if (frame->length > HEADER) {
        return status == WRITE_PROCESS || status == WRITE_PROFILE || status == WRITE_PARAMETERS;
    }
    return (status == READ_PARAMETERS || status == READ_PROCESS || status == READ_PROFILE) &&
           frame->bytes[JOB] != JOB_ALARM;
}

static np_verdict judge(const struct expectation *expected, const struct content *reply,
                        bool acknowledged) {
    const struct content *request = &expected->request;
    const struct link_call *call = expected->call;
    if (is_request(reply)) {
        return NP_MATCH_REQUEST;
    }
    if (reply->bytes[ADDRESS] != request->bytes[ADDRESS] || reply->bytes[JOB] != call->job ||
        (reply->bytes[STATUS] & ~ERROR_BITS) != (int)call->access) {
        return NP_MATCH_SKIP;
    }
    /* Only the DLE before it tells "no alarm" from an echo of the request. */
    if (reply->length == request->length &&
        memcmp(reply->bytes, request->bytes, reply->length) == 0) {
        return call->consumes && acknowledged ? NP_MATCH_REPLY : NP_MATCH_SKIP;
    }
    size_t length = reply->length - HEADER;
    bool fits =
        call->read ? length >= (call->shortest ? call->shortest : call->length) : length == 0;
    return fits || (reply->bytes[STATUS] & ERROR_BITS) ? NP_MATCH_REPLY : NP_MATCH_CORRUPT;
}

/* Where the frame begins, behind the cabinet's DLE and any noise; `length` if not yet. It looks no
 * further than the noise may go. */
static size_t frame_start(const uint8_t *bytes, size_t length) {
    size_t start = 0;
    while (start < length && start <= MAX_NOISE && bytes[start] != STX) {
        start++;
    }
    return start;
}

/* A frame counts even if the DLE before it was lost, for an alarm would not come again. */
static np_match match_reply(const uint8_t *bytes, size_t length, const void *context) {
    const struct expectation *expected = context;
    if (bytes[0] == NAK && !expected->nak_heard) {
        return (np_match){NP_MATCH_REPLY, 1};
    }
    size_t start = frame_start(bytes, length);
    if ((bytes[0] != DLE && bytes[0] != STX) || start > MAX_NOISE) {
        return (np_match){NP_MATCH_SKIP, 1};
    }
    if (start == length) {
        return (np_match){NP_MATCH_MORE, 0};
    }
    struct content reply;
    np_match match = unframe(bytes + start, length - start, &reply);
    if (match.verdict == NP_MATCH_REPLY) {
        match.verdict = judge(expected, &reply, start > 0);
    }
    match.length += start;
    return match;
}

/* A NAK is a single byte with no check on it, so a reply may yet follow. */
static np_status listen_past_nak(np_device *device, np_exchange *exchange,
                                 struct expectation *expected, struct link_call *call) {
    expected->nak_heard = true;
    exchange->request = NULL;
    exchange->request_length = 0;
    np_status status = np_transact(device, exchange);
    if (status == NP_OK || status == NP_ABORTED) {
        return status;
    }
    call->failure = "the cabinet answered NAK";
    return np_fail(device, NP_BAD_REPLY, "%s; check speed, wiring and termination", call->failure);
}

static np_status take_reply(struct link_call *call, const uint8_t *wire, size_t length) {
    struct content reply = {0};
    size_t start = frame_start(wire, length);
    unframe(wire + start, length - start, &reply);
    call->answered = true;
    int error = reply.bytes[STATUS] & ERROR_BITS;
    if (error) {
        call->failure = errors[error];
        /* A request that was damaged on its way is worth asking again. */
        return call->read && error <= LAST_LINE_ERROR ? NP_BAD_REPLY : NP_REFUSED;
    }
    call->received = reply.length - HEADER;
    if (call->read) {
        memcpy(call->read, reply.bytes + HEADER,
               call->received < call->length ? call->received : call->length);
    }
    return NP_OK;
}

np_status link_ask(np_device *device, struct link_call *call) {
    struct expectation expected = {
        .call = call,
        .request = {{(uint8_t)device->address, (uint8_t)call->access, 0, call->job}, HEADER},
    };
    if (call->written) {
        memcpy(expected.request.bytes + HEADER, call->written, call->length);
        expected.request.length += call->length;
    }
    expected.request.bytes[SUM] = sum_of(&expected.request);
    uint8_t sent[MAX_FRAME];
    uint8_t received[MAX_NOISE + MAX_FRAME];
    np_exchange exchange = {
        .request = sent,
        .request_length = frame(&expected.request, sent),
        .match = match_reply,
        .context = &expected,
        .reply = received,
        .reply_capacity = sizeof received,
        .query = call->read && !call->consumes,
        .mirrored = call->consumes,
    };
    call->answered = false;
    np_status status = np_transact(device, &exchange);
    call->failure = status == NP_TIMEOUT     ? "no reply"
                    : status == NP_BAD_REPLY ? "a damaged reply"
                                             : "the connection ended";
    NP_TRY(status);
    if (received[0] == NAK) {
        NP_TRY(listen_past_nak(device, &exchange, &expected, call));
    }
    return take_reply(call, received, exchange.reply_length);
}

np_status link_acknowledge(np_device *device, const struct link_call *call, np_status status) {
    if (!call->answered) {
        return status;
    }
    np_exchange exchange = {.request = &(uint8_t){DLE}, .request_length = 1, .query = true};
    if (np_transact(device, &exchange) == NP_ABORTED) {
        return NP_ABORTED;
    }
    return status == NP_OK ? NP_OK
                           : np_fail(device, status, "the cabinet refused: %s", call->failure);
}

np_status link_call(np_device *device, struct link_call *call) {
    NP_TRY(link_acknowledge(device, call, link_ask(device, call)));
    size_t received = call->received;
    if (!call->read || received == call->length) {
        return NP_OK;
    }
    /* A zero byte that the line adds or loses leaves the sum right, and shifts all that follows.
     * So another length than the manual's is believed only if it comes again. */
    NP_TRY(link_acknowledge(device, call, link_ask(device, call)));
    if (call->received != received && call->received != call->length) {
        call->failure = "replies of changing length";
        return np_fail(device, NP_BAD_REPLY, "job %d gave %s", call->job, call->failure);
    }
    return NP_OK;
}

np_status link_check_layout(np_device *device, const struct link_call *read) {
    if (read->received == read->length) {
        return NP_OK;
    }
    return np_fail(device, NP_INVALID,
                   "the cabinet's block %d has %zu bytes where the manual describes %zu, so it can "
                   "be read but not written",
                   read->job, read->received, read->length);
}

np_status link_read(np_device *device, enum link_access access, uint8_t job, uint8_t *data,
                    size_t length) {
    return link_call(
        device, &(struct link_call){.access = access, .job = job, .read = data, .length = length});
}

np_status link_write(np_device *device, enum link_access access, uint8_t job, const uint8_t *data,
                     size_t length) {
    return link_call(device, &(struct link_call){
                                 .access = access, .job = job, .written = data, .length = length});
}
