"""Helpers that the bundled tool and problem plugins share.

This package is no plugin: it registers nothing, and it imports none. Algorithms and parts may not
import it, so that they stay proof of what the core's public modules allow. Import from its modules;
this file stays empty, so that loading a plugin costs nothing more.
"""
