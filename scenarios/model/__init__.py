"""The depot's model, which schemes and controllers share: stays, limits, the bill, and who goes short."""
