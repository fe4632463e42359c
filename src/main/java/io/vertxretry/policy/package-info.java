/** Whether and when to retry: values and arithmetic, with no timer and no context. */
@NullMarked
package io.vertxretry.policy;

import org.jspecify.annotations.NullMarked;
