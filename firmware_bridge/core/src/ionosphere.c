/* Learns how restless the ionosphere is, which varies a hundredfold over an orbit and a solar
 * cycle. That sets how much of a step the slip test forgives, and how far the code is trusted. */
#include "screen.h"

/* Random-walk densities of the vertical delay, in square metres a second. */
#define QUIETEST_WALK 1e-5
#define FIRST_WALK 3e-4
#define WILDEST_WALK 1.0
#define WALK_MEMORY_S 30.0
#define SMALLEST_WALK_GAIN 0.15
#define TREND_MEMORY_S 600.0
/* The configured sigmas describe an ionosphere whose vertical delay changes more slowly than this.
 */
#define CALM_RATE_M_S 0.00085
#define FIRST_RATE_M_S 0.003
/* Trust in the code is lost quickly, and regained slowly. */
#define UNREST_RISE_S 30.0
#define UNREST_FALL_S 1000.0
/* From the ground a ray crosses the ionosphere this much more slowly than from orbit. */
#define GROUND_PACE 0.05
/* Beyond this activity the ionosphere is not only denser, but less like the layers of the model. */
#define STORM_ACTIVITY 20.0
#define ROUGHEST 40.0
#define YOUNG_S 200.0
#define SURPRISING_RISE 4.0
/* Over a minute a storm's delay leaves a straight line by its rate times this. */
#define BEND_S 20.0
/* Its higher orders, and the phases' multipath, in the ionosphere-free combination. */
#define LEFT_OVER_M2 1e-5

double leonav_ionosphere_span_s(const leonav_filter *filter)
{
    return filter->interval_s * (filter->on_ground ? GROUND_PACE : 1.0);
}

/* The factor on the variances of the ionosphere's states. */
double leonav_ionosphere_activity(const leonav_filter *filter)
{
    if (!filter->config.adapt_noise || is_iono_free(filter)) return 1.0;
    return 1.0 + filter->delay_unrest_m2_s2 / square(CALM_RATE_M_S);
}

/* The further factor on each ray's own delay. */
double leonav_ionosphere_roughness(const leonav_filter *filter)
{
    if (filter->on_ground) return 1.0; /* from below it is one distant shell, however dense */
    return clamp(leonav_ionosphere_activity(filter) / STORM_ACTIVITY, 1.0, ROUGHEST);
}

/* A storm takes a minute or two to show. States that began before then trusted the code far too
 * much, and would keep that error for long. Returns whether states that `exist` may stay. */
int leonav_outlasts_storm(const leonav_filter *filter, int exist, leonav_start *start)
{
    const double activity = leonav_ionosphere_activity(filter);
    start->age_s += (float)filter->interval_s;
    const int is_surprised = start->age_s < YOUNG_S &&
                             activity > SURPRISING_RISE * start->activity &&
                             leonav_ionosphere_roughness(filter) > 1.0;
    if (exist && !is_surprised) return 1;
    start->age_s = 0.0;
    start->activity = (float)activity;
    return 0;
}

/* What a storm leaves in code minus phase that the phases do not show. It is not multipath. */
double leonav_unseen_bend_m2(const leonav_filter *filter, const leonav_channel *channel)
{
    const double storm_share = 1.0 - 1.0 / leonav_ionosphere_roughness(filter);
    return storm_share * square(BEND_S * channel->sight.mapping) * filter->delay_unrest_m2_s2;
}

/* Of the change along one ray since the last epoch, beyond its trend. */
double leonav_delay_variance(const leonav_filter *filter, const leonav_channel *channel)
{
    if (is_iono_free(filter)) return LEFT_OVER_M2;
    const double sky_m2_s = filter->delay_walk_m2_s > 0.0 ? filter->delay_walk_m2_s : FIRST_WALK;
    const double own_m2_s =
        channel->delay_walk_m2_s > 0.0 ? channel->delay_walk_m2_s : 4.0 * sky_m2_s;
    /* Over a gap the trend's own error grows faster than a random walk. */
    const double span_s = filter->interval_s;
    const double stretch = larger(span_s / larger(filter->intervals.length_s[0], 1.0), 1.0);
    return channel->sight.mapping * span_s * stretch *
           (0.5 * (own_m2_s + sky_m2_s) + QUIETEST_WALK);
}

/* Follows the trend along the ray, and how much the delay departs from it. */
void leonav_follow_delay(const leonav_filter *filter, leonav_channel *channel,
                         const leonav_finding *finding)
{
    if (is_iono_free(filter)) return;
    const double span_s = filter->interval_s, gain = span_s / (span_s + WALK_MEMORY_S);
    /* Steps count too, or an ionosphere that only ever caused alarms would never be learnt. */
    const double sample_m2 =
        finding->phase_stepped || (finding->code_stepped && !finding->by_geometry)
            ? 4.0 * finding->delay_variance_m2
            : square(finding->delay_change_m) + finding->delay_doubt_m2;
    const double sample_m2_s =
        clamp(sample_m2 / (channel->sight.mapping * span_s) - QUIETEST_WALK, 1e-9, WILDEST_WALK);
    if (channel->delay_walk_m2_s == 0.0) channel->delay_walk_m2_s = (float)sample_m2_s;
    channel->delay_walk_m2_s +=
        (float)(larger(gain, SMALLEST_WALK_GAIN) * (sample_m2_s - channel->delay_walk_m2_s));

    channel->delay_m += channel->delay_rate_m_s * span_s + finding->delay_change_m;
    channel->delay_rate_m_s += (float)(gain * finding->delay_change_m / span_s);
    channel->delay_rate_m_s *= (float)(TREND_MEMORY_S / (span_s + TREND_MEMORY_S));
}

void leonav_survey_sky(leonav_filter *filter)
{
    double walks_m2_s = 0.0, rates_m2_s2 = 0.0;
    int tracked = 0, visible = 0;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        if (!channel->in_arc || channel->delay_walk_m2_s == 0.0 || channel->banned_s > 0.0)
            continue;
        walks_m2_s += channel->delay_walk_m2_s;
        tracked++;
        if (!channel->sight.visible) continue;
        rates_m2_s2 += square(channel->delay_rate_m_s) / channel->sight.mapping;
        visible++;
    }
    if (tracked) filter->delay_walk_m2_s = walks_m2_s / tracked;
    if (filter->delay_unrest_m2_s2 == 0.0) filter->delay_unrest_m2_s2 = square(FIRST_RATE_M_S);
    if (!visible) return;
    const double pace = filter->on_ground ? GROUND_PACE : 1.0;
    const double rise = rates_m2_s2 / (visible * pace) - filter->delay_unrest_m2_s2;
    const double span_s = leonav_ionosphere_span_s(filter);
    filter->delay_unrest_m2_s2 +=
        rise * span_s / (span_s + (rise > 0.0 ? UNREST_RISE_S : UNREST_FALL_S));
}
