/* Joins the orbit model to the filter. The model gives the position a prior, and the update gives
 * the model its corrections. Screening goes on as in the kinematic mode, so that it does not depend
 * on the model being right.
 *
 * The orbit's states in the estimate are corrections: the position's to the linearisation point
 * less the lever, and the others' to estimator->orbit. Only the antenna's error stands there whole.
 */
#include "estimator/estimator.h"

static leonav_time true_instant(const leonav_tracker *tracker)
{
    return shifted(tracker->time, tracker->motion.delay_s);
}

static int propagate_to(leonav_estimator *estimator, const leonav_tracker *tracker,
                        leonav_time instant, leonav_orbit_transition *transition)
{
    leonav_start_transition(&estimator->orbit, transition);
    estimator->has_orbit =
        leonav_propagate(&tracker->config, instant, &estimator->orbit, transition);
    return estimator->has_orbit;
}

/* Carries the covariance over the propagation, after which the orbit's corrections are `prior`. */
static void propagate_errors(leonav_estimator *estimator, leonav_orbit_transition *transition,
                             const double *prior)
{
    OBSERVE(propagation, estimator, transition, prior);
    leonav_ud_propagate(&estimator->estimate, transition);
    memmove(estimator->estimate.x, prior, ORBIT_STATES * sizeof *prior);
    leonav_propagate_sensitivity(transition, estimator->sensitivity.count,
                                 &estimator->sensitivity.effects[0][0]);
    leonav_propagate_sensitivity(transition, estimator->ramps.count,
                                 &estimator->ramps.effects[0][0]);
}

/* Propagates the orbit and its covariance, and no other state. */
void leonav_move_orbit(leonav_estimator *estimator, const leonav_tracker *tracker, leonav_time time)
{
    leonav_orbit_transition transition;
    if (propagate_to(estimator, tracker, time, &transition))
        propagate_errors(estimator, &transition, estimator->estimate.x);
}

/* Marginalises every other state out, and starts the shared ones afresh, as the settings now lay
 * them out. The channels must have been closed. */
void leonav_keep_only_orbit(leonav_estimator *estimator, const leonav_screening *screening,
                            const leonav_tracker *tracker)
{
    leonav_transition steps[ORBIT_STATES + LEONAV_SYSTEMS + DELAY_STATES];
    const int count = lag_state(tracker), old_count = estimator->estimate.count;
    estimator->estimate.count = 0; /* so that each gets its prior */
    estimator->has_lag_state = estimator->has_zenith_state = 0;
    for (int state = 0; state < count; state++) {
        const leonav_process process = leonav_shared_process(estimator, screening, tracker, state);
        const leonav_transition step = {0.0, (float)process.scale, (float)process.variance, 0.0f,
                                        state < ORBIT_STATES ? state : -1};
        steps[state] = step;
    }
    estimator->estimate.count = old_count;
    leonav_ud_predict(&estimator->estimate, steps, count);
    leonav_predict_sensitivity(&estimator->sensitivity, steps, count);
    leonav_predict_sensitivity(&estimator->ramps, steps, count);
    OBSERVE(time_update, estimator, steps, count);
}

/* Before the epoch is located. Over a gap only the orbit model can say where to linearise.
 * Returns NULL if there is no orbit. */
const leonav_orbit *leonav_resume_orbit(leonav_estimator *estimator, const leonav_tracker *tracker)
{
    if (estimator->has_orbit && !tracker->last_motion.has_position)
        leonav_move_orbit(estimator, tracker, true_instant(tracker));
    return estimator->has_orbit ? &estimator->orbit : NULL;
}

static void orbit_motion(const leonav_estimator *estimator, leonav_motion *motion)
{
    memcpy(motion->position_m, estimator->orbit.state, sizeof motion->position_m);
    memcpy(motion->velocity_m_s, &estimator->orbit.state[VELOCITY], sizeof motion->velocity_m_s);
    motion->has_velocity = 1;
}

static void find_lever(leonav_estimator *estimator, const leonav_tracker *tracker,
                       const leonav_epoch *epoch)
{
    leonav_motion motion;
    leonav_attitude attitude;
    orbit_motion(estimator, &motion);
    leonav_receiver_attitude(&tracker->config, epoch, &motion, tracker->on_ground, &attitude);
    memcpy(estimator->orbit_lever_m, attitude.lever_m, sizeof attitude.lever_m);
}

/* The first half of the time update. Afterwards `has_orbit` says whether there is a prior. */
void leonav_predict_orbit(leonav_estimator *estimator, const leonav_screening *screening,
                          leonav_tracker *tracker, const leonav_inputs *inputs)
{
    leonav_motion *motion = &tracker->motion;
    leonav_orbit_transition transition;
    double prior[ORBIT_STATES] = {0.0};
    estimator->has_orbit = leonav_outlasts_storm(
        screening, tracker, estimator->has_orbit && !tracker->on_ground, &estimator->orbit_start);
    if (estimator->has_orbit && !motion->has_position)
        motion->delay_s = tracker->last_motion.delay_s;
    if (!estimator->has_orbit ||
        !propagate_to(estimator, tracker, true_instant(tracker), &transition))
        return;

    find_lever(estimator, tracker, inputs->epoch);
    add_scaled(estimator->orbit.state, 1.0, estimator->orbit_lever_m, prior);
    if (!motion->has_position) memcpy(motion->position_m, prior, sizeof motion->position_m);
    motion->has_position = 1;
    add_scaled(prior, -1.0, motion->position_m, prior);
    memcpy(&prior[ANTENNA_ERROR], &estimator->estimate.x[ANTENNA_ERROR], 2 * sizeof *prior);
    propagate_errors(estimator, &transition, prior);
}

/* Whether the predicted position is good enough to show up a wrong code by itself. */
int leonav_orbit_checks_codes(const leonav_estimator *estimator)
{
    double covariance[9];
    if (!estimator->has_orbit) return 0;
    leonav_ud_block(&estimator->estimate, POSITION, 3, covariance);
    return trace(covariance) < square(CHECKING_SIGMA_M);
}

/* An upload enters as a measurement, so that it also mends what the old pole did to the orbit. */
int leonav_measure_pole(leonav_estimator *estimator, leonav_measurement *measurement)
{
    const leonav_design design = {{1, 2}, {POLE, POLE + 1}, {1.0f, 1.0f}};
    const int is_due = estimator->pole_is_new && estimator->has_orbit;
    estimator->pole_is_new = 0;
    if (!is_due) return 0;
    measurement->design = design;
    measurement->count = 2;
    measurement->satellite = 0;
    for (int axis = 0; axis < 2; axis++) {
        const leonav_row row = {{axis == 0, axis == 1},
                                estimator->pole_rad[axis] - estimator->orbit.state[POLE + axis],
                                square(UPLOADED_POLE_SIGMA_RAD)};
        measurement->rows[axis] = row;
    }
    return 1;
}

/* From the linearisation point to the antenna's estimated place. */
void leonav_antenna_correction(const leonav_estimator *estimator, const leonav_tracker *tracker,
                               double correction_m[3])
{
    memcpy(correction_m, &estimator->estimate.x[POSITION], 3 * sizeof *correction_m);
    for (int axis = 0; axis < 2 && estimator->has_orbit; axis++) {
        add_scaled(correction_m, estimator->estimate.x[ANTENNA_ERROR + axis],
                   tracker->orbital_axes[2 * axis], correction_m);
    }
}

/* Call it while tracker->motion is still the linearisation point. */
void leonav_correct_orbit(leonav_estimator *estimator, const leonav_tracker *tracker)
{
    double *state = estimator->orbit.state;
    add_scaled(tracker->motion.position_m, -1.0, estimator->orbit_lever_m, state);
    for (int index = 0; index < ANTENNA_ERROR; index++)
        state[index] += estimator->estimate.x[index];
}

/* The orbit's velocity replaces the measured one, unless a manoeuvre has left it the poorer. */
void leonav_adopt_velocity(const leonav_estimator *estimator, leonav_tracker *tracker)
{
    leonav_motion *motion = &tracker->motion;
    double covariance[9];
    leonav_ud_block(&estimator->estimate, VELOCITY, 3, covariance);
    const double measured_m2_s2 =
        motion->has_velocity ? trace(motion->velocity_covariance) : USELESS_VELOCITY_M2_S2;
    if (!(trace(covariance) < measured_m2_s2)) return;
    memcpy(motion->velocity_m_s, &estimator->orbit.state[VELOCITY], sizeof motion->velocity_m_s);
    memcpy(motion->velocity_covariance, covariance, sizeof covariance);
    motion->has_velocity = 1;
    if (estimator->has_lever) {
        add_scaled(motion->velocity_m_s, 1.0 / tracker->interval_s, estimator->orbit_lever_m,
                   motion->velocity_m_s);
        add_scaled(motion->velocity_m_s, -1.0 / tracker->interval_s, estimator->lever_m,
                   motion->velocity_m_s);
    }
}

/* `variance_m2_s2` is added to the velocity's at the next propagation. */
void leonav_set_first_state(leonav_estimator *estimator, const double position_m[3],
                            const double velocity_m_s[3], double variance_m2_s2)
{
    leonav_orbit *orbit = &estimator->orbit;
    memset(orbit->state, 0, sizeof orbit->state);
    memcpy(orbit->state, position_m, 3 * sizeof *position_m);
    memcpy(&orbit->state[VELOCITY], velocity_m_s, 3 * sizeof *velocity_m_s);
    memcpy(&orbit->state[POLE], estimator->pole_rad, sizeof estimator->pole_rad);
    orbit->state[DRAG_FACTOR] = orbit->state[RADIATION_FACTOR] = 1.0;
    orbit->first_velocity_m2_s2 = variance_m2_s2;
    estimator->has_orbit = 1;
}

void leonav_start_orbit(leonav_estimator *estimator, const leonav_tracker *tracker,
                        const leonav_solution *solution)
{
    leonav_orbit *orbit = &estimator->orbit;
    /* Only a tag that a solution has confirmed may end a planned burn. */
    orbit->time = true_instant(tracker);
    leonav_drop_past_burns(orbit);
    if (tracker->config.mode != LEONAV_DYNAMIC || tracker->on_ground || !solution->has_velocity)
        return;
    leonav_set_first_state(estimator, solution->position_m, solution->velocity_m_s,
                           FIRST_VELOCITY_INFLATION * trace(tracker->motion.velocity_covariance) +
                               LEAST_FIRST_VELOCITY_M2_S2);
}
