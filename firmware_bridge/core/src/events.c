/* Collects the events of one step. */
#include "stages.h"

/* What happens to a satellite below the masks concerns nobody. */
static int is_masked(const leonav_filter *filter, int32_t satellite)
{
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        if (channel->satellite == satellite)
            return channel->sight.source && !channel->sight.visible;
    }
    return 0;
}

static void append(leonav_filter *filter, leonav_time time, int kind, int32_t satellite,
                   double size_m)
{
    if (filter->event_count == LEONAV_MAX_EVENTS || is_masked(filter, satellite)) return;
    leonav_event *event = &filter->events[filter->event_count++];
    event->time = time;
    event->kind = kind;
    event->satellite = satellite;
    event->size_m = isfinite(size_m) ? size_m : 0.0;
}

void leonav_report(leonav_filter *filter, int kind, int32_t satellite, double size_m)
{
    append(filter, filter->time, kind, satellite, size_m);
}

/* Reports a channel's pending phase step, if it has one, now that its kind is known. */
void leonav_settle_step(leonav_filter *filter, leonav_channel *channel, int kind)
{
    if (!channel->step_pending) return;
    channel->step_pending = 0;
    append(filter, channel->step_is_old ? filter->last_time : filter->time, kind,
           channel->satellite, channel->pending_step_m);
    if (kind == LEONAV_CYCLE_SLIP && (channel->step_is_unsure || !filter->config.repair_slips))
        channel->new_ambiguity = 1;
}

void leonav_flush_steps(leonav_filter *filter)
{
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_settle_step(filter, &filter->channels[slot], LEONAV_CYCLE_SLIP);
    }
}
