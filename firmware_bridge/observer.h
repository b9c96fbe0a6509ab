/* The journal: a copy of one epoch's linear model, for a second implementation of the algebra.
 * Only the Python build has it: it is the core's LEONAV_OBSERVER. */
#include "math/linear_model.h"

/* the orbit's x = matrix * old x + shift + noise */
typedef struct {
    leonav_orbit_transition transition;
    double shift[LEONAV_ORBIT_STATES];
} bridge_propagation;

/* It is kept while the estimator's `observer` points at it. bridge_run empties it for each epoch.
 */
typedef struct {
    int32_t has_propagation, transition_count, measurement_count;
    bridge_propagation propagation; /* all of the epoch's, joined into one */
    leonav_transition transitions[LEONAV_MAX_STATES];
    leonav_measurement measurements[2 * LEONAV_MAX_CHANNELS + 1]; /* with priors, and the pole */
} bridge_journal;

#define OBSERVE(what, of, ...) ((of)->observer ? bridge_note_##what(of, __VA_ARGS__) : (void)0)

void bridge_note_propagation(const leonav_estimator *of, const leonav_orbit_transition *transition,
                             const double *prior);
void bridge_note_time_update(const leonav_estimator *of, const leonav_transition *steps, int count);
void bridge_note_inflation(const leonav_estimator *of, const double *variances, int count);
void bridge_note_measurement(const leonav_estimator *of, const leonav_measurement *measurement);
