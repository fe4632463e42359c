/** One attempt through Web Client: its request, its body and its response. Not exported. */
@NullMarked
package io.vertxretry.http.internal.webclient;

import org.jspecify.annotations.NullMarked;
