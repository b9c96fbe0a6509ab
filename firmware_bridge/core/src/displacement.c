/* The geometry-aided test: sets the phases' changes against the displacement and the clock's
 * change.
 *
 * The displacement that the last velocity predicts joins in, so that a slip shows among few
 * satellites. It is dropped when the data are better explained without it, as in a manoeuvre. */
#include "matrix.h"
#include "step_fit.h"

/* Dropping the predicted displacement counts as this many slips. */
#define MANOEUVRE_PRICE 1.5
#define GROUND_ACCELERATION_M2_S3 1.0

/* Returns the part that all changes share, which it takes out to keep the numbers small. */
static double gather(const leonav_filter *filter, double later_s, problem *task)
{
    const leonav_motion *motion = &filter->motion;
    double values[LEONAV_MAX_CHANNELS];
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        const leonav_sight *sight = &channel->sight;
        if (!channel->in_arc || !channel->has_residual || !sight->visible) continue;
        phase_change *change = &task->changes[task->count];
        double turn[3];
        for (int axis = 0; axis < 3; axis++)
            turn[axis] = sight->direction[axis] - channel->last_sight.direction[axis];
        const double own_rate_m_s =
            motion->has_velocity ? dot(sight->direction, motion->velocity_m_s) : 0.0;
        change->slot = slot;
        scale(sight->direction, -1.0, change->design);
        change->design[3] = 1.0;
        change->change_m = phase_residual_m(channel) - channel->last_residual_m +
                           sight->ephemeris_step_m + channel->delay_rate_m_s * filter->interval_s -
                           (sight->range_rate_m_s - own_rate_m_s) * later_s;
        change->variance_m2 = task->findings->channels[slot].delay_variance_m2 +
                              (sight->walk_m2_s + seam_walk_m2_s(channel)) * filter->interval_s +
                              2.0 * square(channel->noise_gain * filter->config.phase_sigma_m) +
                              dot(turn, turn) * square(filter->last_motion.sigma_m);
        values[task->count++] = change->change_m;
    }
    if (!task->count) return 0.0;
    const double common_m = leonav_median(values, task->count);
    for (int index = 0; index < task->count; index++) task->changes[index].change_m -= common_m;
    return common_m;
}

static void expect_nothing(problem *task)
{
    memset(task->expected_m, 0, sizeof task->expected_m);
    for (int entry = 0; entry < 9; entry++)
        task->information[entry] = entry % 4 ? 0.0 : 1.0 / UNKNOWN_M2;
}

static int expect_coasting(const leonav_filter *filter, problem *task)
{
    const double span_s = filter->interval_s;
    const double density = filter->on_ground ? GROUND_ACCELERATION_M2_S3
                                             : square(filter->config.acceleration_noise_m_s_sqrt_s);
    double velocity[3];
    if (!filter->last_motion.has_velocity) return 0;
    leonav_coast(filter, task->expected_m, velocity);
    add_scaled(task->expected_m, -1.0, filter->motion.position_m, task->expected_m);
    for (int entry = 0; entry < 9; entry++) {
        task->information[entry] =
            square(span_s) *
            (filter->last_motion.velocity_covariance[entry] + (entry % 4 ? 0.0 : density * span_s));
    }
    return leonav_invert(task->information, 3);
}

static int sift_both_ways(const leonav_filter *filter, problem *task, fit *result)
{
    const double price = MANOEUVRE_PRICE * square(filter->config.slip_threshold_sigmas);
    const int coasts = expect_coasting(filter, task) && leonav_sift_changes(filter, task, result);
    if (coasts && (result->misfit < price || task->count <= UNKNOWNS)) return 1;
    const double coasting_misfit = coasts ? result->misfit : INFINITY;
    expect_nothing(task);
    if (task->count < UNKNOWNS) return 0;
    if (leonav_sift_changes(filter, task, result) && result->misfit + price < coasting_misfit) {
        result->misfit += price;
        return 1;
    }
    return coasts && expect_coasting(filter, task) && leonav_sift_changes(filter, task, result);
}

static void keep_displacement(leonav_filter *filter, const fit *result)
{
    filter->has_displacement = 1;
    for (int axis = 0; axis < 3; axis++) {
        filter->displacement_m[axis] = filter->motion.position_m[axis] + result->unknowns[axis] -
                                       filter->last_motion.position_m[axis];
        memcpy(&filter->displacement_covariance[3 * axis], &result->covariance[UNKNOWNS * axis],
               3 * sizeof(double));
    }
}

double leonav_test_displacement(leonav_filter *filter, double later_s, leonav_findings *findings)
{
    problem task;
    fit result;
    task.count = 0;
    task.findings = findings;
    filter->has_displacement = 0;
    if (!filter->motion.has_position || !filter->last_motion.has_position) return -1.0;
    const double common_m = gather(filter, later_s, &task);
    if (task.count < 2 || !sift_both_ways(filter, &task, &result)) return -1.0;
    leonav_publish_steps(&task, &result);
    keep_displacement(filter, &result);
    findings->clock_sigma_m = sqrt(result.covariance[UNKNOWNS * UNKNOWNS - 1]);
    findings->clock_change_m = common_m + result.unknowns[3];
    findings->interval_s = true_interval_s(filter) + later_s;
    return result.misfit;
}
