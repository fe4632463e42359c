/** The default store, in Vert.x shared data. Not exported. */
@NullMarked
package io.vertxretry.service.internal.store.memory;

import org.jspecify.annotations.NullMarked;
