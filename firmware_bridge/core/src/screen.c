/* Joint detection of clock jumps, cycle slips and outliers: runs the tests, and acts on them. */
#include "screen.h"

/* A lasting step of the code that is this many sigmas is not multipath. */
#define CODE_BREAK_SIGMAS 10.0
#define DOUBTFUL_STEP_VARIANCES 1000.0

static void measure_divergences(const leonav_filter *filter, leonav_findings *findings)
{
    const double span_s = filter->interval_s;
    memset(findings->channels, 0, (size_t)filter->channel_count * sizeof *findings->channels);
    findings->has_clock_change = findings->is_cosmetic = 0;
    findings->clock_change_m = findings->jump_m = 0.0;
    findings->interval_s = span_s;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        leonav_finding *finding = &findings->channels[slot];
        finding->delay_variance_m2 = leonav_delay_variance(filter, channel);
        finding->delay_doubt_m2 = finding->delay_variance_m2;
        finding->divergence_variance_m2 = 4.0 * finding->delay_variance_m2 +
                                          channel->code_variance_m2 +
                                          channel->divergence_variance_m2;
        finding->has_code_test = channel->in_arc && channel->has_code;
        if (finding->has_code_test) {
            finding->divergence_m = channel->code_m - channel->phase_m - channel->divergence_m -
                                    2.0 * channel->delay_rate_m_s * span_s;
        }
    }
}

static void move_in_time(leonav_filter *filter, const leonav_inputs *inputs, double jump_m)
{
    filter->cosmetic_clock_m += jump_m;
    leonav_locate(filter, inputs);
    leonav_model(filter, inputs);
}

static int test_by_geometry(leonav_filter *filter, const leonav_inputs *inputs,
                            leonav_findings *findings)
{
    const double real_misfit = leonav_test_displacement(filter, 0.0, findings);
    if (real_misfit < 0.0) return 0;
    findings->jump_m = leonav_find_clock_jump(filter, findings->clock_change_m);
    if (fabs(findings->jump_m) < SMALLEST_TIMED_JUMP_M) return 1;

    const double cosmetic_misfit =
        leonav_test_displacement(filter, findings->jump_m / LIGHT_M_S, findings);
    if (cosmetic_misfit >= 0.0 && leonav_is_cosmetic(filter, real_misfit, cosmetic_misfit)) {
        move_in_time(filter, inputs, findings->jump_m);
    }
    const double first_change_m = findings->clock_change_m;
    leonav_test_displacement(filter, 0.0, findings);
    findings->jump_m += findings->clock_change_m - first_change_m;
    return 1;
}

static void test_by_prediction(leonav_filter *filter, const leonav_inputs *inputs,
                               leonav_findings *findings)
{
    if (leonav_test_prediction(filter, findings) && findings->is_cosmetic) {
        move_in_time(filter, inputs, findings->jump_m);
    }
}

/* For the channels that the geometry did not judge. */
static void test_codes(const leonav_filter *filter, leonav_findings *findings, int by_geometry)
{
    const leonav_config *config = &filter->config;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_finding *finding = &findings->channels[slot];
        if (!finding->has_code_test || (by_geometry && finding->has_phase_test)) continue;
        const double step_m = finding->phase_stepped ? finding->step_m : 0.0;
        const double variance_m2 = finding->divergence_variance_m2 +
                                   (finding->phase_stepped ? finding->step_variance_m2 : 0.0);
        const double limit_m = config->adapt_noise
                                   ? config->slip_threshold_sigmas * sqrt(variance_m2)
                                   : config->code_threshold_m;
        finding->code_stepped = fabs(finding->divergence_m + step_m) > limit_m;
        if (!finding->phase_stepped && !finding->code_stepped) {
            const double gain = 2.0 * finding->delay_variance_m2 / variance_m2;
            finding->delay_change_m = gain * finding->divergence_m;
            finding->delay_doubt_m2 *= 1.0 - 2.0 * gain;
        }
    }
}

/* Takes the step out of the phase, so that the arc goes on. Whether it was a slip or an outlier,
 * the next epoch tells: an outlier steps back. */
static void act_on_phase(leonav_filter *filter, leonav_channel *channel, leonav_finding *finding)
{
    const int flagged = (channel->flags & LEONAV_LOST_LOCK) != 0;
    const int followed_step = channel->step_pending;
    double step_m = finding->step_m;
    const int stepped_back = finding->phase_stepped && followed_step &&
                             fabs(step_m + channel->pending_step_m) < 0.3 * fabs(step_m);
    leonav_settle_step(filter, channel, stepped_back ? LEONAV_OUTLIER : LEONAV_CYCLE_SLIP);
    if (flagged && !finding->has_phase_test) {
        leonav_report(filter, LEONAV_CYCLE_SLIP, channel->satellite, -finding->divergence_m);
        channel->in_arc = 0;
    }
    if (!finding->phase_stepped) return;

    if (stepped_back) {
        step_m = -channel->pending_step_m;
    } else {
        channel->step_pending = 1;
        channel->pending_step_m = step_m;
        channel->pending_time = filter->time;
        if (flagged) leonav_settle_step(filter, channel, LEONAV_CYCLE_SLIP);
        /* Two steps in a row: the rates that predict this phase are not to be trusted. */
        if (followed_step) channel->rate_count = -1;
    }
    channel->phase_m -= step_m;
    channel->phase_offset_m -= step_m;
    finding->divergence_m += step_m;
    if (filter->config.repair_slips) {
        /* GRAPHIC moves by half. A small step may have been the ionosphere, and no slip at all. */
        const double doubt_m2 =
            smaller(square(step_m), DOUBTFUL_STEP_VARIANCES * finding->delay_variance_m2);
        channel->ambiguity_kick_m2 += 0.25 * (2.0 * finding->step_variance_m2 + doubt_m2);
    }
}

static void act_on_code(leonav_filter *filter, leonav_channel *channel, leonav_finding *finding)
{
    if (!finding->code_stepped) {
        if (finding->has_code_test) channel->code_strikes = 0;
        return;
    }
    if (++channel->code_strikes < STRIKES) {
        /* With no test of the phase it may as well be a slip; the strikes will tell. */
        channel->is_outlier = 1;
        channel->misfit_m = finding->divergence_m;
        channel->use_phase = finding->has_phase_test;
        return;
    }
    channel->code_strikes = 0;
    if (!finding->has_phase_test) {
        leonav_report(filter, LEONAV_CYCLE_SLIP, channel->satellite, -finding->divergence_m);
        channel->in_arc = 0;
    } else if (square(finding->divergence_m) >
               square(CODE_BREAK_SIGMAS) * finding->divergence_variance_m2) {
        leonav_restart_channel(filter, channel);
    }
}

/* The phase starts level with the code, which keeps the ambiguity small. It is still a free state:
 * a wrong code seeds nothing. */
static void start_arc(leonav_channel *channel)
{
    channel->phase_offset_m += channel->code_m - channel->phase_m;
    channel->phase_m = channel->code_m;
    channel->in_arc = channel->new_ambiguity = 1;
    channel->rate_count = channel->code_strikes = 0;
    channel->delay_rate_m_s = 0.0;
    channel->probes[0].samples = channel->probes[1].samples = 0;
}

static void report_outlier(leonav_filter *filter, leonav_channel *channel)
{
    if (!channel->is_outlier) {
        channel->outlier_run = 0;
    } else if (channel->outlier_run < STRIKES) {
        const int kind =
            ++channel->outlier_run < STRIKES ? LEONAV_OUTLIER : LEONAV_SATELLITE_EXCLUDED;
        leonav_report(filter, kind, channel->satellite, channel->misfit_m);
    }
}

static void carry_arc_on(leonav_filter *filter, leonav_channel *channel,
                         const leonav_finding *finding)
{
    const int has_good_code = channel->has_code && !channel->is_outlier;
    if (!channel->in_arc && channel->has_phase && has_good_code) start_arc(channel);
    if (channel->has_code) report_outlier(filter, channel);
    channel->use_code = channel->use_code && has_good_code;
    channel->use_phase = channel->use_phase && channel->in_arc &&
                         (filter->config.repair_slips || !channel->step_pending);
    if (!channel->in_arc) return;

    if (channel->has_code) leonav_learn_noise(filter, channel, channel->is_outlier);
    channel->last_phase_m = channel->phase_m;
    if (has_good_code) {
        channel->divergence_m = channel->code_m - channel->phase_m;
        channel->divergence_variance_m2 = channel->code_variance_m2;
    } else {
        channel->divergence_m += 2.0 * channel->delay_rate_m_s * filter->interval_s;
        channel->divergence_variance_m2 += 4.0 * finding->delay_variance_m2;
    }
}

void leonav_screen(leonav_filter *filter, const leonav_inputs *inputs)
{
    leonav_findings findings;
    measure_divergences(filter, &findings);
    const double split_m = leonav_rejoin_phases(filter, &findings);
    filter->has_displacement = 0;
    const int by_geometry = filter->config.slip_test == LEONAV_SLIPS_BY_GEOMETRY &&
                            test_by_geometry(filter, inputs, &findings);
    if (!by_geometry) test_by_prediction(filter, inputs, &findings);
    test_codes(filter, &findings, by_geometry);
    if (findings.jump_m != 0.0 || split_m != 0.0) {
        leonav_report(filter, LEONAV_CLOCK_JUMP, 0,
                      findings.jump_m != 0.0 ? findings.jump_m : -split_m);
    }

    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        /* A code that the linearisation point refused is an outlier already. */
        channel->is_outlier = channel->has_code && channel->sight.source && !channel->use_code;
        channel->use_phase = 1;
        if (!channel->in_arc) continue;
        leonav_follow_delay(filter, channel, &findings.channels[slot]);
        act_on_phase(filter, channel, &findings.channels[slot]);
        if (channel->in_arc) act_on_code(filter, channel, &findings.channels[slot]);
    }
    leonav_record_rates(filter, &findings);
    leonav_survey_sky(filter);
    for (int slot = 0; slot < filter->channel_count; slot++) {
        carry_arc_on(filter, &filter->channels[slot], &findings.channels[slot]);
    }
}
