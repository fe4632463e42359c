/** The words, codes and JSON of the verticle's protocol. Not exported. */
@NullMarked
package io.vertxretry.service.internal.protocol;

import org.jspecify.annotations.NullMarked;
