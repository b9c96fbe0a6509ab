/* Holds back new codes that nothing could contradict.
 *
 * After an outage a receiver finds its satellites one by one, and among the first four or five a
 * wrong code passes every test and can move the position by kilometres. If wrong codes have been
 * seen lately, and more satellites are to be expected, the filter waits a little for them. */
#include "matrix.h"
#include "stages.h"

#define WARY_S 3600.0
#define SOUND_PDOP 6.0
#define CHANNEL_MEMORY_S 600.0
#define GROSS_SIGMAS 10.0
/* A fault just under the test's threshold moves the position by five times this many sigmas. */
#define LARGEST_SEPARATION 1.2

void leonav_note_code_fault(leonav_filter *filter, const leonav_channel *channel, double size_m)
{
    const double noise_m2 = channel->code_variance_m2 + channel->multipath_variance_m2;
    if (square(size_m) > square(GROSS_SIGMAS) * noise_m2) filter->wary_s = WARY_S;
}

static int gives_code(const leonav_channel *channel)
{
    return channel->usage == USE_CODE || channel->usage == USE_BOTH;
}

static int is_proven(const leonav_channel *channel)
{
    return channel->usage != USE_NOTHING && channel->code_trusted;
}

/* Of the proven channels, and maybe the new codes. GRAPHIC alone says nothing of the position until
 * a code has levelled its ambiguity. Returns whether they give a position. */
static int find_cofactors(const leonav_filter *filter, int with_new_codes, double *cofactors)
{
    bool counts[LEONAV_MAX_CHANNELS];
    int satellites;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        counts[slot] = is_proven(channel) || (with_new_codes && gives_code(channel));
    }
    return leonav_cofactors(filter, counts, cofactors, &satellites) >= 0;
}

static int may_wait(const leonav_filter *filter, const leonav_channel *channel)
{
    return gives_code(channel) && !channel->code_trusted &&
           channel->waited_s < filter->config.fault_wait_s;
}

/* On the worst axis: the variance that the position gains without the channel, over its own. */
static double separation(const leonav_channel *channel, const double *cofactors)
{
    double row[FIX_UNKNOWNS], gains[FIX_UNKNOWNS], freedom = 1.0, worst = 0.0;
    leonav_fix_row(channel, row);
    leonav_multiply(cofactors, row, FIX_UNKNOWNS, gains);
    for (int index = 0; index < FIX_UNKNOWNS; index++) freedom -= row[index] * gains[index];
    for (int axis = 0; axis < 3; axis++) {
        worst = larger(worst, square(gains[axis]) / cofactors[axis * (FIX_UNKNOWNS + 1)]);
    }
    return worst / larger(freedom, 1e-9);
}

static leonav_channel *least_checked(leonav_filter *filter, int doubts_all)
{
    double cofactors[FIX_UNKNOWNS * FIX_UNKNOWNS], worst = square(LARGEST_SEPARATION);
    leonav_channel *found = NULL;
    const int is_solvable = find_cofactors(filter, 1, cofactors);
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        if (!may_wait(filter, channel)) continue;
        const double own = is_solvable && !doubts_all ? separation(channel, cofactors) : INFINITY;
        if (own > worst) {
            worst = own;
            found = channel;
        }
    }
    return found;
}

/* Then their phases hold the position so tightly that any new code is well tested. */
static int proven_ones_suffice(const leonav_filter *filter)
{
    double cofactors[FIX_UNKNOWNS * FIX_UNKNOWNS];
    return find_cofactors(filter, 0, cofactors) && leonav_dilution(cofactors) < SOUND_PDOP;
}

/* Follows the usual number of channels, and tells whether there are fewer now. */
static int expects_more_satellites(leonav_filter *filter)
{
    const double span_s = filter->usual_interval_s,
                 lack = filter->usual_channels - filter->channel_count;
    filter->usual_channels -= lack < 0.0 ? lack : lack * span_s / (span_s + CHANNEL_MEMORY_S);
    return lack > 1.5;
}

/* With a third of the codes refused, those that are left may agree by chance. While satellites are
 * still coming, even one refusal may be of a sound code that two wrong ones outvote. */
static int is_verdict_unsafe(const leonav_filter *filter, int expects_more)
{
    int visible = 0, refused = 0, blamed = 0;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        visible += channel->sight.visible;
        refused += channel->sight.visible && (channel->code_excluded || channel->is_blamed);
        blamed += channel->is_blamed && !channel->code_trusted;
    }
    return (refused >= 3 && 3 * refused > visible) || (blamed && expects_more);
}

/* So that nothing is excluded for good on the word of codes that are themselves held back. */
static void suspend_verdicts(leonav_filter *filter)
{
    for (int slot = 0; slot < filter->channel_count; slot++) {
        if (!filter->channels[slot].code_trusted) filter->channels[slot].fault_strikes = 0;
    }
}

void leonav_hold_back_unchecked(leonav_filter *filter)
{
    const int expects_more = expects_more_satellites(filter);
    filter->is_waiting = 0;
    filter->wary_s = larger(filter->wary_s - filter->usual_interval_s, 0.0);
    if (filter->wary_s == 0.0) return;
    const int doubts_all = is_verdict_unsafe(filter, expects_more);
    if (!(expects_more || doubts_all) || proven_ones_suffice(filter) ||
        leonav_orbit_checks_codes(filter))
        return;
    for (int round = 0; round < filter->channel_count; round++) {
        leonav_channel *channel = least_checked(filter, doubts_all);
        if (!channel) break;
        channel->usage = USE_NOTHING;
        channel->waited_s += (float)filter->usual_interval_s;
        filter->is_waiting = 1;
    }
    if (filter->is_waiting) suspend_verdicts(filter);
}
