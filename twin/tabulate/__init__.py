"""An audited day as tables."""
