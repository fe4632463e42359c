/** The running of jobs, from a message to a final status. Not exported. */
@NullMarked
package io.vertxretry.service.internal.run;

import org.jspecify.annotations.NullMarked;
