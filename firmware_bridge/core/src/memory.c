/* Starts a satellite's states from what its last pass showed. A low orbiter meets each satellite
 * again within two hours, while code biases last for months and broadcast errors for hours. */
#include "stages.h"

/* The states' correlations are not kept, so never all of a pass is believed. */
#define BIAS_KEPT 0.9
#define ORBIT_KEPT 0.98

static int place_of(const leonav_filter *filter, int32_t satellite)
{
    for (int place = 0; place < filter->memory_count; place++) {
        if (filter->memory[place].satellite == satellite) return place;
    }
    return -1;
}

static uint32_t minute_of(leonav_time time)
{
    return (uint32_t)time.week * 10080u + (uint32_t)(time.seconds / 60.0);
}

void leonav_forget(leonav_filter *filter, int32_t satellite)
{
    const int place = place_of(filter, satellite);
    if (place < 0) return;
    filter->memory_count--;
    memmove(&filter->memory[place], &filter->memory[place + 1],
            (size_t)(filter->memory_count - place) * sizeof *filter->memory);
}

/* The memories stand in the order of their age, and this one will be the newest. */
leonav_memory *leonav_room_to_remember(leonav_filter *filter, int32_t satellite)
{
    leonav_forget(filter, satellite);
    if (filter->memory_count == LEONAV_MEMORIES) leonav_forget(filter, filter->memory[0].satellite);
    leonav_memory *memory = &filter->memory[filter->memory_count++];
    memset(memory, 0, sizeof *memory);
    memory->satellite = satellite;
    return memory;
}

/* Call it before the time update that drops the channel's states. */
void leonav_remember(leonav_filter *filter, const leonav_channel *channel)
{
    if (channel->code_excluded) leonav_forget(filter, channel->satellite);
    if (!channel->has_states || !channel->code_trusted || channel->code_excluded) return;
    leonav_memory *memory = leonav_room_to_remember(filter, channel->satellite);
    memory->minute = minute_of(filter->last_time);
    for (int kind = 0; kind < LEONAV_REMEMBERED_STATES; kind++) {
        const int state = channel->states[kind];
        if (state < 0 || (kind != CODE_BIAS && channel->sight.source != LEONAV_BROADCAST)) continue;
        memory->mean_m[kind] = (float)clamp(filter->estimate.x[state], -1e3, 1e3);
        memory->variance_m2[kind] =
            (float)smaller(leonav_ud_variance(&filter->estimate, state), 1e6);
    }
}

/* Narrows the prior in `start`, as a Gauss-Markov process since the last pass would. */
void leonav_recall(const leonav_filter *filter, const leonav_channel *channel, int kind,
                   leonav_process *start)
{
    const int place = place_of(filter, channel->satellite);
    if (place < 0) return;
    const leonav_memory *memory = &filter->memory[place];
    const double time_s = filter->config.memory_time_s;
    if (!(memory->variance_m2[kind] > 0.0f) || time_s == 0.0) return;
    if (kind != CODE_BIAS && channel->sight.source != LEONAV_BROADCAST) return;
    const double age_s = 60.0 * (minute_of(filter->time) - memory->minute);
    const double kept = kind == CODE_BIAS ? BIAS_KEPT : ORBIT_KEPT * exp(-age_s / time_s);
    start->shift = kept * (double)memory->mean_m[kind];
    start->variance =
        square(kept) * (double)memory->variance_m2[kind] + (1.0 - square(kept)) * start->variance;
}
