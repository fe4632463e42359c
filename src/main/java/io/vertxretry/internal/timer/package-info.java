/** Many alarms behind one timer. It knows nothing of retries. Not exported. */
@NullMarked
package io.vertxretry.internal.timer;

import org.jspecify.annotations.NullMarked;
