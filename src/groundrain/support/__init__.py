"""Tools that know nothing of radar: threads and compilation, map filters, safe writes."""
