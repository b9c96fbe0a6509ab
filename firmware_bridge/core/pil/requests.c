/* Hands each request to the core. One of the wrong length is refused, and changes nothing. */
#include <string.h>

#include "board.h"
#include "link.h"

/* Whether the request is whole. The core's time counts from here. */
static int begin(link_server *server, const leonav_stream *request)
{
    server->start_ticks = board_ticks();
    return request->place == request->size;
}

static leonav_error timed(link_server *server, leonav_error error)
{
    server->ticks = board_ticks() - server->start_ticks;
    return error;
}

static void put_events(leonav_filter *filter, leonav_stream *reply)
{
    PASS_ARRAY(reply, &filter->tracker.event_count, 1);
    link_pass_event(reply, filter->tracker.events, filter->tracker.event_count);
}

static leonav_error hello(leonav_stream *reply)
{
    uint32_t facts[] = {LINK_VERSION,           LEONAV_MAX_CHANNELS, LEONAV_MAX_DEGREE,
                        LINK_MOST_OBSERVATIONS, LEONAV_MAX_RECORD,   board_ticks_per_second()};
    PASS_ARRAY(reply, facts, sizeof facts / sizeof *facts);
    return LEONAV_OK;
}

static void forget_receiver(link_server *server)
{
    leonav_init_receiver(&server->receiver);
    leonav_init_store(&server->store);
}

static leonav_error start(link_server *server, leonav_stream *request)
{
    leonav_config config;
    memset(&config, 0, sizeof config);
    const size_t first = request->place;
    for (uint32_t version = 1; version <= RECORD_VERSION && request->place < request->size;
         version++) {
        request->place = first;
        leonav_pass_config(request, &config, version);
    }
    if (!begin(server, request)) return LEONAV_BAD_ARGUMENT;
    forget_receiver(server);
    return timed(server, leonav_init(&server->filter, &config));
}

/* Returns the ticks of the longest call. The step's time counts from the end of the last. */
static uint32_t catch_up(link_server *server, const leonav_epoch *epoch,
                         const leonav_observation *observations)
{
    uint32_t longest_ticks = 0;
    for (leonav_error error = LEONAV_BUSY; error == LEONAV_BUSY;) {
        error = timed(server, leonav_catch_up(&server->filter, epoch, observations, 0));
        if (server->ticks > longest_ticks) longest_ticks = server->ticks;
        server->start_ticks = board_ticks();
    }
    return longest_ticks;
}

static leonav_error step(link_server *server, leonav_stream *request, leonav_stream *reply)
{
    unsigned char wishes = 0;
    leonav_epoch epoch = {{0, 0.0}, -1, {0.0}};
    leonav_klobuchar klobuchar;
    leonav_solution solution;
    PASS_ARRAY(request, &wishes, 1);
    link_pass_epoch(request, &epoch, 1);
    if (epoch.count < 0 || epoch.count > LINK_MOST_OBSERVATIONS) return LEONAV_BAD_ARGUMENT;
    link_pass_klobuchar(request, &klobuchar, 1);
    link_pass_observation(request, server->observations, epoch.count);
    link_pass_satellite_state(request, server->states, epoch.count);
    if (!begin(server, request)) return LEONAV_BAD_ARGUMENT;
    const uint32_t longest_ticks =
        wishes & LINK_CATCHING_UP ? catch_up(server, &epoch, server->observations) : 0u;
    const leonav_error error =
        timed(server, leonav_step(&server->filter, &epoch, server->observations, server->states,
                                  &klobuchar, &solution));
    if (longest_ticks > server->ticks) server->ticks = longest_ticks;
    if (error != LEONAV_OK) return error;
    link_pass_solution(reply, &solution, 1);
    put_events(&server->filter, reply);
    if (!(wishes & LINK_WITH_TRACKS)) return LEONAV_OK;
    leonav_describe_tracks(&server->filter, epoch.count, server->tracks);
    link_pass_track(reply, server->tracks, epoch.count);
    return LEONAV_OK;
}

typedef char
    every_tracked_satellite_has_a_state[LEONAV_MAX_TRACKED <= LINK_MOST_OBSERVATIONS ? 1 : -1];

/* As example/from_receiver.c, up to the end of the first epoch. The ticks include the decoding. */
static leonav_error receive(link_server *server, leonav_stream *request, leonav_stream *reply)
{
    leonav_receiver *receiver = &server->receiver;
    const uint32_t size = (uint32_t)(request->size - request->place);
    const unsigned char *bytes = request->in + request->place;
    uint32_t taken = 0;
    begin(server, request);
    do {
        taken += (uint32_t)leonav_read_any_protocol(receiver, &server->store, bytes + taken,
                                                    size - taken);
    } while (taken < size && !receiver->has_epoch);
    PASS_ARRAY(reply, &taken, 1);
    if (!receiver->has_epoch) return timed(server, LEONAV_OK);

    leonav_klobuchar klobuchar;
    leonav_solution solution;
    leonav_stored_states(&server->store, &receiver->epoch, receiver->observations, server->states,
                         &klobuchar);
    const uint32_t start_ticks = server->start_ticks;
    catch_up(server, &receiver->epoch, receiver->observations);
    server->start_ticks = start_ticks;
    uint32_t error =
        timed(server, leonav_step(&server->filter, &receiver->epoch, receiver->observations,
                                  server->states, &klobuchar, &solution));
    PASS_ARRAY(reply, &error, 1);
    if (error != LEONAV_OK) return LEONAV_OK;
    link_pass_solution(reply, &solution, 1);
    put_events(&server->filter, reply);
    return LEONAV_OK;
}

static leonav_error flush(link_server *server, leonav_stream *request, leonav_stream *reply)
{
    if (!begin(server, request)) return LEONAV_BAD_ARGUMENT;
    const leonav_error error = timed(server, leonav_flush_events(&server->filter));
    if (error == LEONAV_OK) put_events(&server->filter, reply);
    return error;
}

static leonav_error orient(link_server *server, leonav_stream *request)
{
    leonav_earth_orientation earth;
    link_pass_earth_orientation(request, &earth, 1);
    if (!begin(server, request)) return LEONAV_BAD_ARGUMENT;
    return timed(server, leonav_set_earth_orientation(&server->filter, &earth));
}

static leonav_error plan(link_server *server, leonav_stream *request)
{
    leonav_manoeuvre manoeuvre;
    leonav_pass_manoeuvre(request, &manoeuvre);
    if (!begin(server, request)) return LEONAV_BAD_ARGUMENT;
    return timed(server, leonav_plan_manoeuvre(&server->filter, &manoeuvre));
}

static leonav_error cancel(link_server *server, leonav_stream *request, leonav_stream *reply)
{
    leonav_time ends[2];
    int32_t count = 0;
    for (int end = 0; end < 2; end++) {
        PASS_ARRAY(request, &ends[end].week, 1);
        PASS_ARRAY(request, &ends[end].seconds, 1);
    }
    if (!begin(server, request)) return LEONAV_BAD_ARGUMENT;
    const leonav_error error =
        timed(server, leonav_cancel_manoeuvres(&server->filter, ends[0], ends[1], &count));
    PASS_ARRAY(reply, &count, 1);
    return error;
}

static leonav_error reconfigure(link_server *server, leonav_stream *request)
{
    leonav_config config;
    memset(&config, 0, sizeof config);
    leonav_pass_config(request, &config, RECORD_VERSION);
    if (!begin(server, request)) return LEONAV_BAD_ARGUMENT;
    return timed(server, leonav_reconfigure(&server->filter, &config));
}

static leonav_error reset(link_server *server, leonav_stream *request)
{
    unsigned char keeps_orbit = 0;
    PASS_ARRAY(request, &keeps_orbit, 1);
    if (!begin(server, request)) return LEONAV_BAD_ARGUMENT;
    return timed(server, leonav_reset(&server->filter, keeps_orbit));
}

static leonav_error save(link_server *server, leonav_stream *request, leonav_stream *reply)
{
    size_t size = 0;
    if (!begin(server, request)) return LEONAV_BAD_ARGUMENT;
    const leonav_error error =
        leonav_save(&server->filter, reply->out + reply->place, reply->size - reply->place, &size);
    reply->place += size;
    return timed(server, error);
}

static leonav_error restore(link_server *server, leonav_stream *request)
{
    forget_receiver(server);
    begin(server, request);
    return timed(server, leonav_restore(&server->filter, request->in + request->place,
                                        request->size - request->place));
}

static leonav_error evaluate(link_server *server, leonav_stream *request, leonav_stream *reply)
{
    leonav_ephemeris ephemeris;
    leonav_time time;
    leonav_pass_ephemeris(request, &ephemeris, STORE_VERSION);
    PASS_ARRAY(request, &time.week, 1);
    PASS_ARRAY(request, &time.seconds, 1);
    if (!begin(server, request)) return LEONAV_BAD_ARGUMENT;
    const leonav_error error =
        timed(server, leonav_broadcast_state(&ephemeris, time, server->states));
    link_pass_satellite_state(reply, server->states, 1);
    return error;
}

leonav_error link_answer(link_server *server, int kind, leonav_stream *request,
                         leonav_stream *reply)
{
    switch (kind) {
    case LINK_HELLO: return hello(reply);
    case LINK_START: return start(server, request);
    case LINK_STEP: return step(server, request, reply);
    case LINK_FLUSH: return flush(server, request, reply);
    case LINK_EARTH: return orient(server, request);
    case LINK_MANOEUVRE: return plan(server, request);
    case LINK_SAVE: return save(server, request, reply);
    case LINK_RESTORE: return restore(server, request);
    case LINK_BROADCAST: return evaluate(server, request, reply);
    case LINK_RECEIVE: return receive(server, request, reply);
    case LINK_CANCEL: return cancel(server, request, reply);
    case LINK_RECONFIGURE: return reconfigure(server, request);
    case LINK_RESET: return reset(server, request);
    default: return LEONAV_BAD_ARGUMENT;
    }
}
