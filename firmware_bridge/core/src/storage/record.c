/* The saved state. Every version begins with the mark, the version and the length, and ends with
 * the checksum of all before it. */
#include "fixes/fixes.h"
#include "storage/storage.h"

#define RECORD_MARK 0x56414e4cu /* "LNAV" */

#define CHECKSUM_SIZE 4u
#define FARTHEST_WEEK (2 * LAST_WEEK)

enum { MARK, VERSION, LENGTH, CHANNELS, STATES, BIASES, HEAD_WORDS };

leonav_error leonav_save(const leonav_filter *filter, void *record, size_t capacity, size_t *size)
{
    if (!size || (capacity && !record)) return LEONAV_BAD_ARGUMENT;
    const leonav_error error = leonav_verify(filter);
    if (error != LEONAV_OK) return error;
    unsigned char nowhere;
    leonav_filter *only_read = (leonav_filter *)(uintptr_t)filter;
    uint32_t head[HEAD_WORDS] = {RECORD_MARK,
                                 RECORD_VERSION,
                                 0,
                                 (uint32_t)filter->tracker.channel_count,
                                 (uint32_t)filter->estimator.estimate.count,
                                 (uint32_t)filter->estimator.sensitivity.count};
    /* The first pass only measures, so that an older record is not spoilt for lack of room. */
    leonav_stream stream = {NULL, &nowhere, 0, 0};
    for (int pass = 0; pass < 2; pass++) {
        stream.place = 0;
        PASS_ARRAY(&stream, head, HEAD_WORDS);
        leonav_pass_config(&stream, &only_read->tracker.config, RECORD_VERSION);
        leonav_pass_state(&stream, only_read, RECORD_VERSION);
        stream.size = *size = stream.place + CHECKSUM_SIZE;
        if (*size > capacity) return LEONAV_FULL;
        stream.out = record;
        head[LENGTH] = (uint32_t)*size;
    }
    uint32_t checksum = leonav_checksum(record, stream.place);
    PASS_ARRAY(&stream, &checksum, 1);
    return LEONAV_OK;
}

static int is_within(int32_t value, int32_t low, int32_t high)
{
    return value >= low && value <= high;
}

static int is_of_week(leonav_time time) { return time.seconds >= 0.0 && time.seconds < WEEK_S; }

static int has_sound_channels(const leonav_filter *filter)
{
    for (int system = 0; system < LEONAV_SYSTEMS; system++) {
        const leonav_signals signals = filter->tracker.clock_signals[system];
        if (signals.first > SYSTEM_SIGNALS || signals.second > SYSTEM_SIGNALS) return 0;
    }
    int next_state = shared_states(&filter->estimator, &filter->tracker);
    for (int slot = 0; slot < filter->tracker.channel_count; slot++) {
        const leonav_channel *channel = &filter->tracker.channels[slot];
        if (!is_supported(channel->satellite) || channel->input < 0 ||
            channel->bands.second_band >= LEONAV_BANDS || channel->usage > USE_BOTH ||
            channel->rate_count > LEONAV_HISTORY) {
            return 0;
        }
        for (int kind = 0; kind < LEONAV_CHANNEL_STATES && channel->has_states; kind++) {
            if (channel->states.index[kind] == -1) continue;
            if (!is_within(channel->states.index[kind], next_state,
                           filter->estimator.estimate.count - 1))
                return 0;
            next_state = channel->states.index[kind] + 1;
        }
    }
    return 1;
}

static int has_its_shared_states(const leonav_filter *filter)
{
    const leonav_fixes *fixes = &filter->fixes;
    const int states = filter->estimator.estimate.count;
    if (!fixes->is_in_use)
        return !states || states >= shared_states(&filter->estimator, &filter->tracker);
    return (!filter->estimator.has_orbit || states == FIX_STATES) &&
           is_within(fixes->rival_count, 0, 2) && is_within(fixes->proofs, 0, RIVAL_PROOFS) &&
           is_time(fixes->rivals[0].time) && is_time(fixes->rivals[1].time) &&
           (fixes->rival_count < 2 ||
            seconds_between(fixes->rivals[0].time, fixes->rivals[1].time) > 0.0);
}

/* Whatever its numbers, such a filter stays within its own memory. */
static int is_sound(const leonav_filter *filter)
{
    const int states = filter->estimator.estimate.count;
    const int may_have_orbit = states && filter->tracker.config.mode == LEONAV_DYNAMIC;
    return is_within(filter->estimator.has_lag_state, 0, 1) &&
           is_within(filter->estimator.has_zenith_state, 0, 1) &&
           is_within(filter->estimator.removal.ramp, 0, filter->estimator.ramps.count) &&
           is_within(filter->integrity.overbounds.axes, 0, filter->estimator.sensitivity.count) &&
           is_time(filter->tracker.time) &&
           is_within(filter->tracker.last_time.week, -1, LAST_WEEK) &&
           is_of_week(filter->tracker.last_time) &&
           is_within(filter->timeline.doubts, 0, INT16_MAX) &&
           is_within(filter->estimator.orbit.time.week, -FARTHEST_WEEK, FARTHEST_WEEK) &&
           has_its_shared_states(filter) &&
           is_within(filter->estimator.has_orbit, 0, may_have_orbit) &&
           is_within(filter->estimator.removal.state, 0,
                     states ? states - 1 : LEONAV_MAX_STATES - 1) &&
           is_within(filter->estimator.clock_system, 0, LEONAV_SYSTEMS - 1) &&
           is_within(filter->integrity.stuck_epochs, 0, INT16_MAX) &&
           is_within(filter->screening.intervals.count, 0, LEONAV_HISTORY) &&
           has_sound_channels(filter);
}

/* Leaves the stream after the head, and ending before the checksum. */
static leonav_error open_record(leonav_stream *stream, uint32_t head[HEAD_WORDS])
{
    uint32_t checksum = 0;
    PASS_ARRAY(stream, head, HEAD_WORDS);
    if (head[MARK] != RECORD_MARK || head[LENGTH] > stream->size ||
        head[LENGTH] < stream->place + CHECKSUM_SIZE) {
        return LEONAV_BAD_RECORD;
    }
    stream->size = head[LENGTH] - CHECKSUM_SIZE;
    leonav_stream end = {stream->in + stream->size, NULL, CHECKSUM_SIZE, 0};
    PASS_ARRAY(&end, &checksum, 1);
    if (checksum != leonav_checksum(stream->in, stream->size)) return LEONAV_BAD_RECORD;
    if (head[VERSION] > RECORD_VERSION) return LEONAV_NEWER_RECORD;
    if (!head[VERSION]) return LEONAV_BAD_RECORD;
    const int fits = head[CHANNELS] <= LEONAV_MAX_CHANNELS && head[STATES] <= LEONAV_MAX_STATES &&
                     head[BIASES] <= LEONAV_MAX_BIASES;
    return fits ? LEONAV_OK : LEONAV_LARGER_RECORD;
}

leonav_error leonav_restore(leonav_filter *filter, const void *record, size_t size)
{
    if (!filter || !record) return LEONAV_BAD_ARGUMENT;
    leonav_stream stream = {record, NULL, size, 0};
    uint32_t head[HEAD_WORDS] = {0};
    leonav_config config;
    const leonav_error error = open_record(&stream, head);
    if (error != LEONAV_OK) return error;
    memset(&config, 0, sizeof config);
    leonav_pass_config(&stream, &config, head[VERSION]);
    if (config.gravity_degree > LEONAV_MAX_DEGREE) return LEONAV_LARGER_RECORD;
    if (leonav_init(filter, &config) != LEONAV_OK) return LEONAV_BAD_RECORD;

    filter->tracker.channel_count = (int32_t)head[CHANNELS];
    filter->estimator.estimate.count = (int32_t)head[STATES];
    filter->estimator.sensitivity.count = (int32_t)head[BIASES];
    leonav_pass_state(&stream, filter, head[VERSION]);
    if (stream.place == stream.size && is_sound(filter)) {
        leonav_reseal(filter);
        return LEONAV_OK;
    }
    memset(filter, 0, sizeof *filter);
    return LEONAV_BAD_RECORD;
}
