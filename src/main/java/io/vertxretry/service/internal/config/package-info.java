/** The verticle's config, read and checked. Not exported. */
@NullMarked
package io.vertxretry.service.internal.config;

import org.jspecify.annotations.NullMarked;
