"""The HTTP side of a service: routes with access rules, paging, uploads and RFC 9457 errors."""
